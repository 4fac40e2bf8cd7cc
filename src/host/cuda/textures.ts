import type { ChannelType, Texture } from '../../sim/launch/texture.js';
import { CUDA_CONSTANTS as CU, CUDA_STRUCTS, packStruct } from './cuda-api.js';
import type { Session } from './session.js';

/** Without the flag, the hardware turns an integer into a float between -1 or 0 and 1. */
const FORMATS: Record<ChannelType, readonly [format: number, flags: number]> = {
  f32: [CU.CU_AD_FORMAT_FLOAT, 0],
  f16: [CU.CU_AD_FORMAT_HALF, 0],
  i32: [CU.CU_AD_FORMAT_SIGNED_INT32, CU.CU_TRSF_READ_AS_INTEGER],
  u32: [CU.CU_AD_FORMAT_UNSIGNED_INT32, CU.CU_TRSF_READ_AS_INTEGER],
  i16: [CU.CU_AD_FORMAT_SIGNED_INT16, CU.CU_TRSF_READ_AS_INTEGER],
  u16: [CU.CU_AD_FORMAT_UNSIGNED_INT16, CU.CU_TRSF_READ_AS_INTEGER],
  i8: [CU.CU_AD_FORMAT_SIGNED_INT8, CU.CU_TRSF_READ_AS_INTEGER],
  u8: [CU.CU_AD_FORMAT_UNSIGNED_INT8, CU.CU_TRSF_READ_AS_INTEGER],
  unorm16: [CU.CU_AD_FORMAT_UNSIGNED_INT16, 0],
  snorm16: [CU.CU_AD_FORMAT_SIGNED_INT16, 0],
  unorm8: [CU.CU_AD_FORMAT_UNSIGNED_INT8, 0],
  snorm8: [CU.CU_AD_FORMAT_SIGNED_INT8, 0],
};

/** Gives the handle that a kernel takes as a parameter. */
export function createTextureObject(session: Session, { format, bytes }: Texture): bigint {
  const [code, flags] = FORMATS[format.type];
  const resource = packStruct(CUDA_STRUCTS.CUDA_RESOURCE_DESC, {
    resType: CU.CU_RESOURCE_TYPE_LINEAR,
    'res.linear.devPtr': session.upload(bytes),
    'res.linear.format': code,
    'res.linear.numChannels': format.channels,
    'res.linear.sizeInBytes': bytes.length,
  });
  const sampling = packStruct(CUDA_STRUCTS.CUDA_TEXTURE_DESC, {
    'addressMode[0]': CU.CU_TR_ADDRESS_MODE_CLAMP,
    flags,
  });
  const handle = session.driver.wide('cuTexObjectCreate', resource, sampling, null);
  return session.hold(handle, 'cuTexObjectDestroy');
}

/** A reference belongs to its module, and goes when that is unloaded. */
export function bindTextureReference(
  session: Session,
  module: bigint,
  name: string,
  { format, bytes }: Texture,
): void {
  const { driver } = session;
  const [code, flags] = FORMATS[format.type];
  const reference = driver.wide('cuModuleGetTexRef', module, name);
  driver.call('cuTexRefSetFormat', reference, code, format.channels);
  driver.call('cuTexRefSetFlags', reference, flags);
  // The offset that this gives back is 0 for memory straight from cuMemAlloc.
  driver.wide('cuTexRefSetAddress', reference, session.upload(bytes), bytes.length);
}
