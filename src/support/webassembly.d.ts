/** The part of Node's WebAssembly global that we use. Only TypeScript's browser library declares it. */
declare namespace WebAssembly {
  type Module = object;
  const Module: new (bytes: Uint8Array) => Module;
  const Instance: new <Exports>(module: Module, imports: object) => { readonly exports: Exports };
  const RuntimeError: ErrorConstructor;

  class Memory {
    constructor(limits: { initial: number; maximum?: number });
    readonly buffer: ArrayBuffer;
    grow(pages: number): number;
  }
}
