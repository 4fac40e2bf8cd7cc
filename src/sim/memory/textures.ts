import { CHANNEL_BYTES, texelBytes, type ChannelType, type Texture } from '../launch/texture.js';
import { hex } from '../../support/text.js';
import { Fault } from '../fault.js';
import { singleBits } from '../numeric/bits.js';
import { halfToNumber } from '../numeric/half.js';

type ChannelReader = (view: DataView, offset: number) => number;

const CHANNEL_READERS: Record<ChannelType, ChannelReader> = {
  f32: (view, at) => view.getInt32(at, true),
  i32: (view, at) => view.getInt32(at, true),
  u32: (view, at) => view.getInt32(at, true),
  f16: (view, at) => singleBits(halfToNumber(view.getUint16(at, true))),
  i16: (view, at) => view.getInt16(at, true),
  u16: (view, at) => view.getUint16(at, true),
  i8: (view, at) => view.getInt8(at),
  u8: (view, at) => view.getUint8(at),
  unorm16: (view, at) => singleBits(view.getUint16(at, true) / 0xffff),
  unorm8: (view, at) => singleBits(view.getUint8(at) / 0xff),
  snorm16: (view, at) => singleBits(Math.max(-1, view.getInt16(at, true) / 0x7fff)),
  snorm8: (view, at) => singleBits(Math.max(-1, view.getInt8(at) / 0x7f)),
};

export class BoundTexture {
  readonly texelBytes: number;
  private readonly texels: number;
  private readonly view: DataView;
  private readonly read: ChannelReader;
  private readonly channelBytes: number;
  private readonly channels: number;

  constructor(
    { format, bytes }: Texture,
    /** The global address of its memory. */
    readonly base: number,
  ) {
    this.texelBytes = texelBytes(format);
    this.texels = Math.floor(bytes.length / this.texelBytes);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.read = CHANNEL_READERS[format.type];
    this.channelBytes = CHANNEL_BYTES[format.type];
    this.channels = format.channels;
  }

  fetch(texel: number, channel: number): number {
    if (texel < 0 || texel >= this.texels || channel >= this.channels) return 0;
    return this.read(this.view, texel * this.texelBytes + channel * this.channelBytes);
  }
}

/** The low bits of a handle pick the texture. The rest pick a sampler, which a fetch does not use. */
const SLOT_MASK = 0xfffff;
/** Texture objects get slots from here up, clear of any reference's. */
const FIRST_OBJECT_SLOT = 0x1000;

export class Textures {
  private readonly bySlot = new Map<number, BoundTexture>();

  bind(texture: BoundTexture, slot: number = FIRST_OBJECT_SLOT + this.bySlot.size): number {
    this.bySlot.set(slot, texture);
    return slot;
  }

  withHandle(handle: number, lane: number): BoundTexture {
    const slot = handle & SLOT_MASK;
    const texture = this.bySlot.get(slot);
    if (texture !== undefined) return texture;
    const notes = [
      `bind one with --texture ${slot}=FORMAT,PATH, or pass --arg texture=FORMAT,PATH`,
    ];
    const message = `no texture is bound to the handle ${hex(handle >>> 0)}`;
    throw new Fault('out-of-bounds', message, { lane, notes });
  }
}
