/* What a file begins with counts for more than its name. */
#include "input/formats.h"

#include "common.h"
#include "input/inflate.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
  size_t offset, length;
  const char *bytes;
} signature;

#define AT(offset, text)                                                                           \
  { offset, sizeof(text) - 1, text }

typedef bool reader(const unsigned char *bytes, size_t size, request wanted, array *out);

static bool read_numpy(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)wanted;
  return read_npy(bytes, size, out);
}

static const struct {
  reader *read;
  signature signatures[3];
  const char *extensions[4];
} formats[] = {
    {read_png, {AT(0, "\x89PNG")}, {NULL}},
    {read_tiff, {AT(0, "II*\0"), AT(0, "II+\0"), AT(0, "MM\0")}, {NULL}},
    {read_numpy, {AT(0, "\x93NUM")}, {".npy"}},
    {read_npz, {AT(0, "PK\3\4")}, {NULL}},
    {read_nrrd, {AT(0, "NRRD000")}, {NULL}},
    {read_nifti, {AT(344, "n+1\0"), AT(4, "n+2\0"), AT(344, "ni1\0")}, {".nii"}},
    {read_mrc,
     {AT(208, "MAP \x44\x44\0"), AT(208, "MAP \x44\x41\0"), AT(208, "MAP \x11\x11\0")},
     {".mrc", ".rec", ".map", ".ccp4"}},
    {read_metaimage, {AT(0, "ObjectType ="), AT(0, "NDims =")}, {".mhd", ".mha"}},
    {read_opendx, {AT(0, "object 1 class gridpositions")}, {".dx", ".dxbin"}},
    {read_vtk, {AT(0, "<VTKFile"), AT(0, "<?xml")}, {".vti", ".vtr"}},
};

#define WITH_FIJI "open it in Fiji, and save it as TIFF"
#define WITH_PARAVIEW "open it in ParaView, and save it as .vti"
#define UNPACK "unpack it first"

static const struct {
  signature signature;
  const char *name, *advice;
} strangers[] = {
    {AT(0, "\x89HDF\r\n"), "an HDF5 or NetCDF-4",
     "in Python, numpy.save('k.npy', h5py.File(NAME)[DATASET])"},
    {AT(0, "\x0e\x03\x13\x01"), "an HDF4", "convert it with gdal_translate to TIFF"},
    {AT(0, "CDF\1"), "a NetCDF", "in Python, numpy.save('k.npy', xarray.open_dataarray(NAME))"},
    {AT(0, "CDF\2"), "a NetCDF", "in Python, numpy.save('k.npy', xarray.open_dataarray(NAME))"},
    {AT(0, "MATLAB "), "a MATLAB", "in MATLAB, use writematrix or niftiwrite"},
    {AT(128, "DICM"), "a DICOM", "convert the series with dcm2niix, or " WITH_FIJI},
    {AT(0, "\xff\xd8\xff"), "a JPEG",
     "its compression blurs the phases, so prefer the original; or " WITH_FIJI},
    {AT(4, "jP  \r\n"), "a JPEG 2000", WITH_FIJI},
    {AT(6, "\0\0\0\0"), "a BMP", WITH_FIJI},
    {AT(0, "GIF8"), "a GIF", WITH_FIJI},
    {AT(8, "WEBPVP8"), "a WebP", "save it as PNG in an image editor"},
    {AT(0, "SIMPLE  ="), "a FITS", WITH_FIJI},
    {AT(0, "ZISRAW"), "a Zeiss CZI", WITH_FIJI},
    {AT(0, "# AmiraMesh"), "an Amira", WITH_FIJI},
    {AT(0, "# Avizo"), "an Avizo", WITH_FIJI},
    {AT(0, "# vtk DataFile"), "a legacy VTK", WITH_PARAVIEW},
    {AT(0, "%PDF-"), "a PDF", "use the data that its picture was made from"},
    {AT(0, "\xd0\xcf\x11\xe0"), "an old Excel or a Zeiss TXM", "export it as .csv or TIFF"},
    {AT(4, "1AY&SY"), "a bzip2", UNPACK},
    {AT(0, "\xfd"
           "7zXZ"),
     "an xz", UNPACK},
    {AT(0, "\x28\xb5\x2f\xfd"), "a Zstandard", UNPACK},
    {AT(0, "7z\xbc\xaf"), "a 7z", UNPACK},
    {AT(257, "ustar"), "a tar", UNPACK},
};

static bool has(const unsigned char *bytes, size_t size, signature s) {
  return s.length > 0 && s.offset + s.length <= size &&
         memcmp(bytes + s.offset, s.bytes, s.length) == 0;
}

static reader *by_signature(const unsigned char *bytes, size_t size) {
  for (size_t i = 0; i < COUNT_OF(formats); i++)
    for (size_t j = 0; j < COUNT_OF(formats[i].signatures); j++)
      if (has(bytes, size, formats[i].signatures[j]))
        return formats[i].read;
  return NULL;
}

static reader *by_extension(const char *path) {
  for (size_t i = 0; i < COUNT_OF(formats); i++)
    for (size_t j = 0; j < COUNT_OF(formats[i].extensions); j++)
      if (formats[i].extensions[j] && has_extension(path, formats[i].extensions[j]))
        return formats[i].read;
  return NULL;
}

/* A BMP's own two letters could begin a table, so its reserved zeros count too. */
static bool is_no_stranger(const unsigned char *bytes, size_t size, array *out) {
  for (size_t i = 0; i < COUNT_OF(strangers); i++)
    if (has(bytes, size, strangers[i].signature) &&
        (*strangers[i].signature.bytes || has(bytes, size, (signature)AT(0, "BM"))))
      return reject(out, "it is %s file, which cannot be read; %s", strangers[i].name,
                    strangers[i].advice);
  return true;
}

static bool read_unpacked(const unsigned char *bytes, size_t size, request wanted, array *out) {
  static const char *const binary[] = {".png",  ".tif",  ".tiff", ".npz",
                                       ".nrrd", ".nhdr", ".xlsx", ".mat"};
  reader *read = by_signature(bytes, size);
  if (!read && !is_no_stranger(bytes, size, out))
    return false;
  read = read ? read : by_extension(wanted.path);
  if ((wanted.channel || wanted.frame || wanted.is_slice) && read != read_png && read != read_tiff)
    return reject(out, "it is not a PNG or TIFF file");
  if (read)
    return read(bytes, size, wanted, out);
  for (size_t i = 0; i < COUNT_OF(binary); i++)
    if (has_extension(wanted.path, binary[i]))
      return reject(out, "it does not begin as a %s file that can be read does", binary[i]);
  return read_table(bytes, size, wanted.expected, out);
}

bool read_any_format(const unsigned char *bytes, size_t size, request wanted, array *out) {
  if (!has(bytes, size, (signature)AT(0, "\x1f\x8b\x08")))
    return read_unpacked(bytes, size, wanted, out);
  unsigned char *unpacked = inflate_whole(bytes, size, &size, out);
  if (!unpacked)
    return false;
  if (has_extension(wanted.path, ".gz"))
    wanted.path = keep_text(wanted.path, strlen(wanted.path) - strlen(".gz"));
  const bool is_read = by_signature(unpacked, size) == read_nrrd
                           ? reject(out, "it is a NRRD file packed by gzip as a whole; " UNPACK)
                           : read_unpacked(unpacked, size, wanted, out);
  if (is_read && !out->owned)
    out->owned = unpacked;
  else
    free(unpacked);
  return is_read;
}
