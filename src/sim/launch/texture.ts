import { InputError } from '../../support/errors.js';

/** Bytes per channel. The `unorm` and `snorm` types are read as floats in [0, 1] and [-1, 1]. */
export const CHANNEL_BYTES = {
  f32: 4,
  f16: 2,
  i32: 4,
  u32: 4,
  i16: 2,
  u16: 2,
  i8: 1,
  u8: 1,
  unorm16: 2,
  snorm16: 2,
  unorm8: 1,
  snorm8: 1,
} as const;

export type ChannelType = keyof typeof CHANNEL_BYTES;

export interface TextureFormat {
  readonly type: ChannelType;
  readonly channels: 1 | 2 | 4;
}

/** A one-dimensional texture over linear memory. A fetch outside it gives zeros. */
export interface Texture {
  readonly format: TextureFormat;
  readonly bytes: Uint8Array;
}

function isChannelType(name: string): name is ChannelType {
  return Object.hasOwn(CHANNEL_BYTES, name);
}

/** Reads `f32x4`, or `f32` for one channel. */
export function parseTextureFormat(text: string): TextureFormat {
  const [, type = '', channels = '1'] = /^([a-z]+\d+)(?:x([124]))?$/.exec(text.toLowerCase()) ?? [];
  if (isChannelType(type)) return { type, channels: Number(channels) as 1 | 2 | 4 };
  throw new InputError({
    message: `\`${text}\` is not a texture format`,
    notes: [`write one of ${Object.keys(CHANNEL_BYTES).join(', ')}, then x1, x2 or x4: f32x4`],
  });
}

export function texelBytes({ type, channels }: TextureFormat): number {
  return CHANNEL_BYTES[type] * channels;
}
