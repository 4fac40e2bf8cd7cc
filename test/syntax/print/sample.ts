/**
 * A kernel with a loop, a call and a jump table, for each way that chips make those. It stores
 * 3 * (7 + 100) + 1 = 322: three passes through the second entry of the table and the subroutine.
 */
export const SAMPLE_RESULT = 322;

const HEADER = `.kernel sample
.param ptr out
.param i32 which
.shared 64
.constant table FIRST, SECOND`;

const OLD_BODY = `KERNEL_START:
    MOV R2, out[0];
    MOV R3, out[1];
    MOV32I R4, 0x1;
    MOV32I R5, 0x3;
LOOP:
    MOV R6, which;
    SHL R6, R6, 0x2;
    LDC R6, c[0x2][R6+table];
    BRX R6 KERNEL_START; .targets FIRST, SECOND
FIRST:
    IADD32I R4, R4, 0x1000;
SECOND:
    IADD32I R4, R4, 0x7;
    CAL HUNDRED;
    IADD32I R5, R5, -0x1;
    ISETP.NE.AND P0, PT, R5, RZ, PT;
    @P0 BRA LOOP;
    STORE;
    EXIT;
HUNDRED:
    IADD32I R4, R4, 0x64;
    RET;`;

const NEW_BODY = `KERNEL_START:
    DESCRIPTOR
    MOV R2, WORD0;
    MOV R3, WORD1;
    MOV R4, 0x1;
    MOV R5, 0x3;
    MOV R7, RZ;
    MOV R9, RZ;
LOOP:
    LDC R6, which;
    SHF.L.U32 R6, R6, 0x2, RZ;
    LDC R6, c[0x2][R6+table];
    BRX R6 KERNEL_START; .targets FIRST, SECOND
FIRST:
    IADD3 R4, R4, 0x1000, RZ;
SECOND:
    IADD3 R4, R4, 0x7, RZ;
    MOV R8, BACK;
    CALL.REL.NOINC HUNDRED; BACK:
    IADD3 R5, R5, -0x1, RZ;
    ISETP.NE.AND P0, PT, R5, RZ, PT;
    @P0 BRA LOOP;
    STORE;
    EXIT;
HUNDRED:
    IADD3 R4, R4, 0x64, RZ;
    RET.REL.NODEC R8 0x0;`.replace(/MOV (R\d), WORD(\d)/g, 'LDC $1, out[$2]');

const BODIES = {
  sm_35: OLD_BODY.replace('STORE', 'ST.E [R2], R4').replace('SHL R6, R6, 0x2', 'IMUL R6, R6, 0x4'),
  sm_50: OLD_BODY.replace('STORE', 'STG.E [R2], R4'),
  sm_75: NEW_BODY.replace('STORE', 'STG.E.SYS [R2], R4').replace('DESCRIPTOR', ''),
  sm_90: NEW_BODY.replace('STORE', 'STG.E desc[UR4][R2.64], R4').replace(
    'DESCRIPTOR',
    'ULDC.64 UR4, c[0x0][0x208];',
  ),
};

export const SAMPLE_CHIPS = Object.keys(BODIES);

export function sampleSource(arch) {
  return `.arch ${arch}\n${HEADER}\n${BODIES[arch]}\n`;
}
