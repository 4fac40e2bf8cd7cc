/** Modules that `tools/build-core.js` makes. Each file is deflated, and then in Base64. */
declare module 'carried:files' {
  /** By path within the package. */
  export const packageFiles: Readonly<Record<string, string>>;
  export const demangler: string;
}

declare module 'carried:script-engine' {
  export const scriptEngine: string;
}
