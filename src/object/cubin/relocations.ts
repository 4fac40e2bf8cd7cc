/** NVIDIA's relocation types, and the bits that each one patches. */

/** `width` bits of the value, from its bit `from`, go to the bits from `to` of the patched word. */
export interface PatchedField {
  readonly from: number;
  readonly width: number;
  readonly to: number;
}

function field(from: number, width: number, to: number): PatchedField {
  return { from, width, to };
}

/** Named as cuobjdump names them, less `R_CUDA_`. Most end with their field's width and lowest bit. */
const RELOCATIONS = {
  DATA32: [1, [field(0, 32, 0)]],
  DATA64: [2, [field(0, 64, 0)]],
  G32: [3, [field(0, 32, 0)]],
  G64: [4, [field(0, 64, 0)]],
  TEX_HEADER_INDEX: [6, [field(0, 20, 0)]],
  SAMP_HEADER_INDEX: [7],
  ABS32_23: [12, [field(0, 32, 23)]],
  ABS32_LO_23: [13, [field(0, 32, 23)]],
  ABS32_HI_23: [14, [field(32, 32, 23)]],
  ABS24_23: [16],
  ABS16_23: [18],
  CONST_FIELD19_23: [25],
  FUNC_DESC_32: [34],
  FUNC_DESC_64: [35],
  CONST_FIELD21_23: [39],
  ABS32_20: [42, [field(0, 32, 20)]],
  ABS32_LO_20: [43, [field(0, 32, 20)]],
  ABS32_HI_20: [44, [field(32, 32, 20)]],
  ABS24_20: [45],
  ABS16_20: [46],
  CONST_FIELD19_20: [50],
  BINDLESSOFF13_36: [51],
  SURF_HEADER_INDEX: [52, [field(0, 20, 0)]],
  CONST_FIELD21_20: [54],
  ABS32_32: [55, [field(0, 32, 32)]],
  ABS32_LO_32: [56, [field(0, 32, 32)]],
  ABS32_HI_32: [57, [field(32, 32, 32)]],
  ABS47_34: [58, [field(2, 47, 34)]],
  ABS16_32: [59],
  ABS24_32: [60],
  CONST_FIELD19_40: [64],
  BINDLESSOFF14_40: [65],
  CONST_FIELD21_38: [66],
  // The driver applies the four with no fields only to a cubin for another purpose than running.
  YIELD_OPCODE9_0: [68, []],
  YIELD_CLEAR_PRED4_87: [69, []],
  UNUSED_CLEAR32: [72, []],
  UNUSED_CLEAR64: [73, []],
  ABS24_40: [74],
  ABS55_16_34: [75, [field(2, 8, 16), field(10, 47, 34)]],
  ABS20_44: [100],
  UNIFIED: [102, [field(0, 64, 0)]],
  UNIFIED_32: [103, [field(0, 32, 0)]],
  UNIFIED32_LO_32: [112, [field(0, 32, 32)]],
  UNIFIED32_HI_32: [113, [field(32, 32, 32)]],
  ABS56_16_34: [114, [field(2, 8, 16), field(10, 48, 34)]],
} satisfies Record<string, [type: number, fields?: PatchedField[]]>;

export const RELOCATION_TYPES = Object.fromEntries(
  Object.entries(RELOCATIONS).map(([name, [type]]) => [name, type]),
) as Readonly<Record<keyof typeof RELOCATIONS, number>>;

const FIELDS = new Map(Object.values(RELOCATIONS).map(([type, fields]) => [type, fields]));

/** Absent for a type that only the linker applies. */
export function patchedFields(type: number): readonly PatchedField[] | undefined {
  return FIELDS.get(type);
}
