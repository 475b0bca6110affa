#include <gtest/gtest.h>

#include <random>

extern "C" int LLVMFuzzerTestOneInput(const unsigned char *bytes, size_t size);
extern "C" long fuzzed_arrays[2], fuzzed_volumes[4];

namespace {

using namespace std::string_literals;

void mutate(const std::vector<std::string> &samples, int trials) {
  std::mt19937 random(1);
  for (int trial = 0; trial < trials; trial++) {
    std::string bytes = samples[random() % samples.size()];
    for (auto changes = random() % 5; changes > 0 && !bytes.empty(); changes--) {
      const std::string &donor = samples[random() % samples.size()];
      const size_t at = random() % bytes.size(),
                   removed = random() % 8 ? random() % 3 : bytes.size();
      if (bytes.size() > 1000) // a binary header, whose words must stay in place
        bytes[at % 96] = static_cast<char>(random() % 2 ? random() : random() % 4);
      else
        bytes.replace(at, removed,
                      random() % 4 ? donor.substr(random() % donor.size(), random() % 4)
                                   : std::string(1, static_cast<char>(random())));
    }
    const std::vector<unsigned char> exact(bytes.begin(), bytes.end());
    LLVMFuzzerTestOneInput(exact.data(), exact.size()); // aborts at an inconsistent result
  }
}

TEST(Readers, SurviveSeededMutations) {
  const std::string header = "{'descr': '<i2', 'fortran_order': True, 'shape': (2, 3), }\n";
  const std::vector<std::string> samples = {
      "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + "abcdefghijkl",
      "# shape: 1 2 3\n1.5,2,3e-1\n4,5,6\n",
      "\xef\xbb\xbfTitle\r\n;a;b\r\n0;1,5;\"2,5\"\r\n1;-3;4\r\n",
      " 3*1.0D+00\n 1.0-100 2 3\n",
      "\xff\xfe"s + "1\0\t\0002\0\n\0003\0\t\0004\0"s,
      "1,234.5\t2,345\t1 000\tnote\n1'000\t5\t1,234,567 # more\n",
      "1 2 3 4\n5 6\n",
      "x,y,k\n0,0,1\n1,0,2\n0,1,3\n\n1,1,4\n0,2,5\n1,2,6\n",
      "NODATA_value -9\n1 2\n3 -9\n#\n5 6\n7 8\n",
      ">u2abcde",
      "ImageJ=1.11a\nimages=12\nchannels=2\nslices=3\nframes=2\nmode=composite\n",
      R"({"shape": [2, 2, 3, 2, 3], "axes": "TCZYX"})",
      R"(<OME x><Pixels DimensionOrder="XYZCT" SizeC="2" SizeZ="6"><TiffData IFD="6" FirstC="1"/>)",
  };
  mutate(samples, 120000);
  // The mutations must reach both outcomes often.
  EXPECT_GT(fuzzed_arrays[0], 150000);
  EXPECT_GT(fuzzed_arrays[1], 20000);
}

std::string mrc_file() {
  const int32_t words[256] = {2, 3, 2, 0, 0, 0, 0, 2, 3, 2, 0, 0, 0, 0, 0, 0, 2, 1, 3};
  return std::string(reinterpret_cast<const char *>(words), sizeof words) + "abcdefghijkl";
}

std::string vtk_file(const std::string &kind, const std::string &more, const std::string &inside,
                     const std::string &after) {
  return "<VTKFile type='" + kind + "'" + more + "><" + kind +
         " WholeExtent='0 2 0 1 0 0'><Piece Extent='0 2 0 1 0 0'>" + inside + "</Piece></" + kind +
         ">" + after + "</VTKFile>";
}

TEST(Readers, OfVolumesSurviveThemToo) {
  const std::string packed = "x\x9cKLJNIM\3\0\x08\x1e\2V"s,
                    array = "<PointData><DataArray Name='k' type='UInt8' ",
                    metaimage =
                        "NDims = 2\nDimSize = 3 2\nElementSpacing = 1 2\nElementType = MET_";
  mutate(
      {metaimage + "UCHAR\nCompressedData = True\nElementDataFile = LOCAL\n" + packed,
       metaimage + "SHORT\nHeaderSize = -1\nElementDataFile = a\n",
       metaimage + "FLOAT\nBinaryData = False\nElementDataFile = LOCAL\n1 2 3 4 5 6", mrc_file(),
       "object 1 class gridpositions counts 1 3 2\ndelta 1 0 0\ndelta 0 1 0\ndelta 0 0 1\n"s +
           "object 3 class array type float rank 0 items 6 data follows\n1 2 3\n4 5 6\n",
       "gridpositions counts 1 2\nobject 3 array float items 2 msb binary data follows\nabcdefgh",
       vtk_file("ImageData", "", array + "format='binary'>BgAAAGFiY2RlZg==</DataArray></PointData>",
                ""),
       vtk_file("ImageData", " compressor='vtkZLibDataCompressor'",
                array + "format='appended' offset='0'/></PointData>",
                "<AppendedData encoding='raw'>_\1\0\0\0\6\0\0\0\0\0\0\0\16\0\0\0"s + packed),
       vtk_file("RectilinearGrid", "",
                array + "format='ascii'>1 2 3 4 5 6</DataArray></PointData><Coordinates><DataArray "
                        "type='Float32' format='ascii'>0 1 3</DataArray></Coordinates>",
                "")},
      100000);
  for (const long read : fuzzed_volumes)
    EXPECT_GT(read, 2000);
}

} // namespace
