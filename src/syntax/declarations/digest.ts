/**
 * Lets `asm` tell that a disassembled kernel has not been edited. Whatever the checker finds in such
 * a kernel is in the original too, and must not keep the original from being written again.
 */
import { parameterBytes, type KernelInfo } from '../../object/kernel-info.js';
import { encodeRaw } from '../../ir/encode.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Declarations } from './read.js';
import { hexDigits, utf8Bytes } from '../../support/bytes.js';
import { host } from '../../support/host.js';

const DIGEST_DIGITS = 16;

/** Covers the code, and the declarations that the checker holds it to. */
export function digestOf(code: Uint8Array, info: KernelInfo): string {
  const limits = [
    info.registers,
    info.barriers,
    info.sharedBytes,
    info.localBytes,
    parameterBytes(info),
  ];
  return hexDigits(host.sha256([code, utf8Bytes(limits.join())])).slice(0, DIGEST_DIGITS);
}

export function isUnedited({ kernels }: Declarations, kernel: Kernel): boolean {
  const declared = kernels.find(({ name }) => name === kernel.name);
  return (
    declared?.digest !== undefined && declared.digest === digestOf(encodeRaw(kernel), declared.info)
  );
}
