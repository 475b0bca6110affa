/* NIfTI-1 and NIfTI-2 in one file. The reference library reads the header. */
#include "input/volume.h"

#ifdef MG_HAVE_NIFTI

#include <nifti2_io.h>

static bool find_type(const nifti_image *image, array *out) {
  static const struct {
    int code;
    const char *name;
  } types[] = {{DT_INT8, "i1"},    {DT_UINT8, "u1"},  {DT_INT16, "i2"}, {DT_UINT16, "u2"},
               {DT_INT32, "i4"},   {DT_UINT32, "u4"}, {DT_INT64, "i8"}, {DT_UINT64, "u8"},
               {DT_FLOAT32, "f4"}, {DT_FLOAT64, "f8"}};
  for (size_t i = 0; i < sizeof types / sizeof *types; i++)
    if (types[i].code == image->datatype && parse_sample_type(types[i].name, 2, &out->type)) {
      out->type.swapped = image->byteorder != nifti_short_order();
      return true;
    }
  return reject(out, "its values are %s; save plain numbers",
                nifti_datatype_string(image->datatype));
}

static bool take_image(const nifti_image *image, const unsigned char *bytes, size_t size,
                       array *out) {
  double sides[7];
  const int rank = image->ndim < 7 ? (int)image->ndim : 7;
  for (int axis = 0; axis < rank; axis++)
    sides[axis] = (double)image->dim[axis + 1];
  if (image->iname_offset < 0 || (uint64_t)image->iname_offset > size)
    return reject(out, "it is cut off before its data");
  if (!set_shape(out, rank, sides) || !find_type(image, out) ||
      !take_samples(out, bytes + image->iname_offset, size - (size_t)image->iname_offset, true))
    return false;
  if (image->scl_slope != 0 && (image->scl_slope != 1 || image->scl_inter != 0)) {
    out->type.slope = image->scl_slope;
    out->type.intercept = image->scl_inter;
    note_conversion(out, "scaled by %.7g, plus %.7g", image->scl_slope, image->scl_inter);
  }
  set_spacing(out, (const double[]){fabs(image->dx), fabs(image->dy), fabs(image->dz)});
  const char *unit =
      image->xyz_units == NIFTI_UNITS_UNKNOWN ? "" : nifti_units_string(image->xyz_units);
  set_unit(out, unit, strlen(unit));
  return true;
}

bool read_nifti(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)wanted;
  *out = (array){0};
  union {
    nifti_1_header first;
    nifti_2_header second;
  } header;
  const bool is_second = size >= sizeof header.second && memcmp(bytes + 4, "n+2", 4) == 0;
  if (!is_second && (size < sizeof header.first || memcmp(bytes + 344, "n+1", 4) != 0))
    return reject(out,
                  "it has no NIfTI header, or one whose data lie in another file; save it as .nii");
  memcpy(&header, bytes, is_second ? sizeof header.second : sizeof header.first);
  nifti_set_debug_level(0);
  nifti_image *image = is_second ? nifti_convert_n2hdr2nim(header.second, NULL)
                                 : nifti_convert_n1hdr2nim(header.first, NULL);
  if (!image)
    return reject(out, "its NIfTI header is damaged");
  const bool is_read = take_image(image, bytes, size, out);
  nifti_image_free(image);
  return is_read;
}

#else

bool read_nifti(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size, (void)wanted;
  return lacks_library(out, "NIfTI", "libnifti2-dev");
}

#endif
