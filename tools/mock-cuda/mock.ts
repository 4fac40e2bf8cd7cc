/**
 * Steers mock-cuda.c in this process. Its "GPU" is the simulator, fed only with what arrived on the C
 * side: the image, the parameters, the allocations and the textures.
 */
import koffi from 'koffi';
import { loadKernel } from '../../src/binary/cubin/load.js';
import { readCubin } from '../../src/binary/cubin/read.js';
import type { KernelArgument, Launch } from '../../src/device/launch.js';
import type { ChannelType, Texture, TextureFormat } from '../../src/device/texture.js';
import { CUDA_CONSTANTS as CU } from '../../src/driver/cuda-api.js';
import { simulatorDevice } from '../../src/sim/device.js';
import { KernelError } from '../../src/support/errors.js';

/** cuda.h's array formats: the channel type with `CU_TRSF_READ_AS_INTEGER`, and without. */
const CHANNEL_TYPES: Record<number, readonly [ChannelType, ChannelType?]> = {
  0x01: ['u8', 'unorm8'],
  0x02: ['u16', 'unorm16'],
  0x03: ['u32'],
  0x08: ['i8', 'snorm8'],
  0x09: ['i16', 'snorm16'],
  0x0a: ['i32'],
  0x10: ['f16', 'f16'],
  0x20: ['f32', 'f32'],
};
const SHAPE_FIELDS = 7;
const HOOK = koffi.proto('int Hook(const char *, uint64_t, uint64_t, uint64_t, void *)');

/** As mock-cuda.c numbers them. */
const MISHAPS = { fault: CU.CUDA_ERROR_ILLEGAL_ADDRESS, hang: -1, crash: -2 };

export class Mishap extends Error {
  constructor(readonly kind: keyof typeof MISHAPS) {
    super(kind);
  }
}

export class MockCuda {
  /** Every launch since the last reset, as the C side received it. */
  launches: Launch[] = [];
  /** Stands for the GPU. Gives the milliseconds taken, or throws a `KernelError` or a `Mishap`. */
  execute: (launch: Launch) => number = MockCuda.simulate;
  private readonly library: koffi.IKoffiLib;
  private readonly hook = koffi.register(this.onLaunch.bind(this), koffi.pointer(HOOK));

  constructor(readonly path: string) {
    this.library = koffi.load(this.path);
  }

  static simulate(launch: Launch): number {
    simulatorDevice().run(launch);
    return 1;
  }

  /** Starts afresh, with one card for each chip number. */
  reset(...chips: readonly number[]): void {
    this.launches = [];
    this.execute = MockCuda.simulate;
    this.call(
      'void mock_reset(int *, int, void *)',
      Int32Array.from(chips),
      chips.length,
      this.hook,
    );
  }

  failCall(callsFromNow: number, status: number): void {
    this.call('void mock_fail_call(long, int)', callsFromNow, status);
  }

  get calls(): number {
    return this.call('long mock_calls()');
  }

  get held(): { contexts: number; objects: number } {
    return { contexts: this.call('int mock_contexts()'), objects: this.call('int mock_objects()') };
  }

  get lastGemm(): string {
    return this.call('const char *mock_last_gemm()');
  }

  private call<Result>(prototype: string, ...values: unknown[]): Result {
    return this.library.func(prototype)(...values);
  }

  private read(address: bigint, length: number): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(length);
    this.call('void *memcpy(void *, uint64_t, size_t)', bytes, address, length);
    return bytes;
  }

  private texture(handle: bigint, name: string): Texture | undefined {
    const fields = new BigUint64Array(5);
    if (!this.call('int mock_texture(uint64_t, const char *, void *)', handle, name, fields)) {
      return undefined;
    }
    const [size, code, channels, flags] = Array.from(fields.subarray(1), Number);
    const type = CHANNEL_TYPES[code][flags === CU.CU_TRSF_READ_AS_INTEGER ? 0 : 1];
    return { format: { type, channels } as TextureFormat, bytes: this.read(fields[0], size) };
  }

  /** A parameter is a pointer or a texture if its value is one that the mock handed out. */
  private argument(bytes: Uint8Array, buffers: Map<bigint, Uint8Array>): KernelArgument {
    if (bytes.length !== 8) return { kind: 'value', bytes };
    const value = Buffer.from(bytes).readBigUInt64LE();
    const texture = this.texture(value, '');
    if (texture) return { kind: 'texture', texture };
    const size: number = this.call('size_t mock_bytes_after(uint64_t)', value);
    if (size === 0) return { kind: 'value', bytes };
    const contents = buffers.get(value) ?? this.read(value, size);
    buffers.set(value, contents);
    return { kind: 'buffer', bytes: contents };
  }

  private onLaunch(
    name: string,
    image: bigint,
    shape: bigint,
    list: bigint,
    time: unknown,
  ): number {
    const bytes = this.read(image, this.call('size_t mock_image_size(uint64_t)', image));
    const cubin = readCubin(bytes);
    const [kernel] = cubin.kernels.filter((each) => each.name === name);
    const { parameters } = kernel.info;
    const pointers = new BigUint64Array(this.read(list, 8 * parameters.length).buffer);
    const sizes = new Uint32Array(this.read(shape, 4 * SHAPE_FIELDS).buffer);
    const buffers = new Map<bigint, Uint8Array>();
    const textures = loadKernel(cubin, kernel, () => 0).textures.flatMap(({ name, slot }) => {
      const texture = this.texture(0n, name);
      return texture ? [[slot, texture] as const] : [];
    });
    const launch: Launch = {
      cubin: bytes,
      kernel: name,
      grid: [sizes[0], sizes[1], sizes[2]],
      block: [sizes[3], sizes[4], sizes[5]],
      sharedBytes: sizes[6],
      arguments: parameters.map(({ size }, index) => {
        return this.argument(this.read(pointers[index], size), buffers);
      }),
      textures: new Map(textures),
    };
    this.launches.push(launch);
    try {
      koffi.encode(time, 'float', this.execute(launch));
    } catch (error) {
      if (error instanceof Mishap) return MISHAPS[error.kind];
      if (error instanceof KernelError) return MISHAPS.fault;
      throw error;
    }
    for (const [address, contents] of buffers) {
      this.call('void *memcpy(uint64_t, void *, size_t)', address, contents, contents.length);
    }
    return 0;
  }
}
