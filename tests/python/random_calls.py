"""Problems with every feature, mixed by chance, for the tests of derivatives."""

import numpy as np

FACES = ("xlo", "xhi", "ylo", "yhi", "zlo", "zhi")


class RandomCall:
    """`values` has all that can be differentiated, and `options` puts such values in place."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.dim = dim = (2, 3, 2, 1)[seed % 4]
        self.shape = tuple(int(n) for n in self.random.integers(6, (0, 20, 11, 8)[dim], dim))
        self.has_cells = self.chance(0.5)
        self.rest = {"centering": "cell" if self.has_cells else "node", "tol": 1e-13}
        self.rest["shape"] = self.shape
        self.values = {"f": self.field(self.shape, -1, 1)}
        self.choose_coordinates()
        self.choose_faces()
        self.choose_spacing()
        self.choose_k()
        self.choose_bodies()
        if self.chance(0.3):
            self.values["shift"] = self.field(self.shape)

    def chance(self, probability):
        return self.random.random() < probability

    def field(self, shape, least=0.5, most=3):
        return np.asarray(self.random.uniform(least, most, shape if self.chance(0.75) else ()))

    def choose_coordinates(self):
        kinds = {1: ["cylindrical", "spherical"], 2: ["cylindrical", "spherical", "polar"]}
        self.coordinates = "cartesian"
        if self.chance(0.35):
            self.coordinates = str(self.random.choice(kinds.get(self.dim, ["polar"])))
        self.rest["coordinates"] = self.coordinates
        self.rest["length"] = self.random.uniform(1, 2, self.dim).tolist()
        self.rest["origin"] = [0.3 * self.chance(0.5)] * self.dim

    def choose_faces(self):
        is_curved, is_open = self.coordinates != "cartesian", self.chance(0.35)
        self.kinds = []
        for axis in range(self.dim):
            is_angle = axis == 1 and self.coordinates in ("spherical", "polar")
            may_wrap = not (is_curved and axis == 0) and self.coordinates != "spherical"
            kinds = ["dirichlet", "neumann", "robin"] + ["open"] * 6 * (is_open and not is_angle)
            wraps = may_wrap and self.chance(0.2)
            self.kinds += ["periodic"] * 2 if wraps else self.random.choice(kinds, 2).tolist()
            if wraps and not is_curved:
                self.values[f"gradient {axis}"] = self.field(())
        for face, kind in enumerate(self.kinds):
            shape = tuple(np.delete(self.shape, -1 - face // 2))
            if kind == "open":
                self.values["far"] = self.field(())
            elif kind != "periodic":
                self.values[f"g {face}"] = self.field(shape, -1, 1)
            if kind == "robin":
                self.values[f"a {face}"] = self.field(shape)

    def count_across(self, axis):
        wraps = self.kinds[2 * axis] == "periodic"
        return self.shape[-1 - axis] + (1 if self.has_cells else 0 if wraps else -1)

    def choose_spacing(self):
        for axis in range(self.dim):
            if self.chance(0.25):
                steps = self.random.uniform(0.5, 1.5, self.count_across(axis) - self.has_cells)
                self.rest["grid_" + "xyz"[axis]] = np.append(0, steps.cumsum() / steps.sum())

    def choose_k(self):
        if self.chance(0.15):
            self.rest["labels"] = self.random.integers(0, 3, self.shape).astype(np.uint8)
            self.values["k"] = self.random.uniform(0.5, 3, 3)
            return
        self.values["k"] = self.field(self.shape)
        for axis in range(self.dim):
            across = list(self.shape)
            across[-1 - axis] = self.count_across(axis)
            if self.chance(0.25):
                self.values["face_k" + "xyz"[axis]] = self.field(across)
            elif self.chance(0.25):
                self.values["k" + "xyz"[axis]] = self.field(self.shape)

    def choose_bodies(self):
        places = np.indices(self.shape).T
        distance = np.linalg.norm(places - self.random.uniform(1, 3, self.dim), axis=-1).T
        kind = self.random.choice(["none", "fixed", "surface", "conductors"])
        if kind == "fixed":
            self.rest["fixed"] = (self.random.random(self.shape) < 0.1) | (distance < 1)
        elif kind == "surface":
            self.values["surface"] = distance - self.random.uniform(1, 2.5)
        elif kind == "conductors":
            spot = np.zeros(self.shape, bool)
            spot[(-2,) * self.dim] = True
            self.rest["conductors"] = {
                "ball": np.linalg.norm(places - 1.2, axis=-1).T - 0.9,
                "spot": spot,
            }
            self.values["potential"], self.values["charge"] = self.field(()), self.field(())
            self.floats = str(self.random.choice(["ball", "spot"]))
        if kind in ("fixed", "surface"):
            self.values["fixed_value"] = self.field(self.shape)

    def options(self, values):
        given = {n: v for n, v in values.items() if " " not in n and n != "far"}
        given["bc"] = {
            FACES[face]: (kind, values["far"])
            if kind == "open"
            else (kind, *(values[n] for n in (f"a {face}", f"g {face}") if n in values))
            for face, kind in enumerate(self.kinds)
        }
        given["gradient"] = [values.get(f"gradient {axis}", 0.0) for axis in range(self.dim)]
        if "charge" in given:
            given["charge"] = {self.floats: given["charge"]}
            given["potential"] = {({"ball", "spot"} - {self.floats}).pop(): given["potential"]}
        return self.rest | given

    def direction(self):
        return {n: self.random.standard_normal(np.shape(v)) for n, v in self.values.items()}

    def difference(self, function, direction, step=1e-5):
        """The central one of a function of the values."""
        ahead, behind = (
            function({n: v + sign * step * direction.get(n, 0) for n, v in self.values.items()})
            for sign in (1, -1)
        )
        return (ahead - behind) / (2 * step)
