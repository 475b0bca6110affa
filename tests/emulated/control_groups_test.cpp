// The limits of containers and batch jobs, from folders that stand in for /proc and /sys.
extern "C" {
#include "host/base/system_files.h"
}

#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <fstream>

namespace {

class ControlGroups : public testing::Test {
protected:
  void SetUp() override { ASSERT_NE(mkdtemp(root.data()), nullptr); }
  void TearDown() override { std::filesystem::remove_all(root); }

  void write(const std::string &name, const char *text) const {
    const std::filesystem::path path = root + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text;
  }

  std::string root = testing::TempDir() + "groups-XXXXXX";
};

TEST_F(ControlGroups, ASlurmJobsLimitLiesAboveItsTask) {
  const std::string job = "/sys/fs/cgroup/system.slice/slurmstepd.scope/job_7";
  write("/proc/self/cgroup", "0::/system.slice/slurmstepd.scope/job_7/step_0/user/task_0\n");
  write(job + "/step_0/user/task_0/memory.max", "max\n");
  write(job + "/step_0/cpu.max", "max 100000\n");
  EXPECT_EQ(mg_group_bytes_left(root.c_str()), INFINITY);
  EXPECT_EQ(mg_group_cores(root.c_str()), INFINITY);
  write(job + "/memory.max", "8000\n");
  write(job + "/memory.stat", "anon 1000\nfile 6000\nshmem 500\n");
  write(job + "/cpu.max", "250000 100000\n");
  EXPECT_EQ(mg_group_bytes_left(root.c_str()), 6500);
  EXPECT_EQ(mg_group_cores(root.c_str()), 2.5);
}

TEST_F(ControlGroups, InTheFirstVersionEachControllerHasItsOwnGroup) {
  write("/proc/self/cgroup", "5:cpuset:/a\n4:memory:/slurm/job_7/step_0\n3:cpuacct,cpu:/b\n0::/\n");
  write("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  write("/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "8000\n");
  write("/sys/fs/cgroup/memory/slurm/job_7/memory.stat", "rss 0\ntotal_rss 3000\n");
  write("/sys/fs/cgroup/cpu/b/cpu.cfs_quota_us", "300000\n");
  write("/sys/fs/cgroup/cpu/b/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(mg_group_bytes_left(root.c_str()), 5000);
  EXPECT_EQ(mg_group_cores(root.c_str()), 3);
}

TEST_F(ControlGroups, AContainerSeesItsOwnGroupAtTheRoot) {
  write("/proc/self/cgroup", "4:memory:/docker/0123abcd\n");
  write("/sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n");
  EXPECT_EQ(mg_group_bytes_left(root.c_str()), 4000);
}

} // namespace
