/** NVIDIA's relocation types, and the bits that each one patches. */

/** Named as cuobjdump names them, less `R_CUDA_`. Most end with their field's width and lowest bit. */
export const RELOCATION_TYPES = {
  DATA32: 1,
  DATA64: 2,
  G32: 3,
  G64: 4,
  TEX_HEADER_INDEX: 6,
  SAMP_HEADER_INDEX: 7,
  ABS32_23: 12,
  ABS32_LO_23: 13,
  ABS32_HI_23: 14,
  ABS24_23: 16,
  ABS16_23: 18,
  CONST_FIELD19_23: 25,
  FUNC_DESC_32: 34,
  FUNC_DESC_64: 35,
  CONST_FIELD21_23: 39,
  ABS32_20: 42,
  ABS32_LO_20: 43,
  ABS32_HI_20: 44,
  ABS24_20: 45,
  ABS16_20: 46,
  CONST_FIELD19_20: 50,
  BINDLESSOFF13_36: 51,
  SURF_HEADER_INDEX: 52,
  CONST_FIELD21_20: 54,
  ABS32_32: 55,
  ABS32_LO_32: 56,
  ABS32_HI_32: 57,
  ABS47_34: 58,
  ABS16_32: 59,
  ABS24_32: 60,
  CONST_FIELD19_40: 64,
  BINDLESSOFF14_40: 65,
  CONST_FIELD21_38: 66,
  YIELD_OPCODE9_0: 68,
  YIELD_CLEAR_PRED4_87: 69,
  UNUSED_CLEAR32: 72,
  UNUSED_CLEAR64: 73,
  ABS24_40: 74,
  ABS55_16_34: 75,
  ABS20_44: 100,
  UNIFIED: 102,
  UNIFIED_32: 103,
  UNIFIED32_LO_32: 112,
  UNIFIED32_HI_32: 113,
  ABS56_16_34: 114,
} as const;

/** `width` bits of the value, from its bit `from`, go to the bits from `to` of the patched word. */
export interface PatchedField {
  readonly from: number;
  readonly width: number;
  readonly to: number;
}

type TypeName = keyof typeof RELOCATION_TYPES;

function field(from: number, width: number, to: number): PatchedField {
  return { from, width, to };
}

const FIELDS: Partial<Record<TypeName, readonly PatchedField[]>> = {
  DATA32: [field(0, 32, 0)],
  DATA64: [field(0, 64, 0)],
  G32: [field(0, 32, 0)],
  G64: [field(0, 64, 0)],
  TEX_HEADER_INDEX: [field(0, 20, 0)],
  SURF_HEADER_INDEX: [field(0, 20, 0)],
  ABS32_23: [field(0, 32, 23)],
  ABS32_LO_23: [field(0, 32, 23)],
  ABS32_HI_23: [field(32, 32, 23)],
  ABS32_20: [field(0, 32, 20)],
  ABS32_LO_20: [field(0, 32, 20)],
  ABS32_HI_20: [field(32, 32, 20)],
  ABS32_32: [field(0, 32, 32)],
  ABS32_LO_32: [field(0, 32, 32)],
  ABS32_HI_32: [field(32, 32, 32)],
  ABS47_34: [field(2, 47, 34)],
  ABS55_16_34: [field(2, 8, 16), field(10, 47, 34)],
  ABS56_16_34: [field(2, 8, 16), field(10, 48, 34)],
  UNIFIED: [field(0, 64, 0)],
  UNIFIED_32: [field(0, 32, 0)],
  UNIFIED32_LO_32: [field(0, 32, 32)],
  UNIFIED32_HI_32: [field(32, 32, 32)],
  // The driver applies these only to a cubin for another purpose than running as compiled.
  YIELD_OPCODE9_0: [],
  YIELD_CLEAR_PRED4_87: [],
  UNUSED_CLEAR32: [],
  UNUSED_CLEAR64: [],
};

const FIELDS_BY_TYPE = new Map<number, readonly PatchedField[]>(
  Object.entries(FIELDS).map(([name, fields]) => [RELOCATION_TYPES[name as TypeName], fields]),
);

/** Absent for a type that only the linker applies. */
export function patchedFields(type: number): readonly PatchedField[] | undefined {
  return FIELDS_BY_TYPE.get(type);
}
