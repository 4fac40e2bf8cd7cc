/** The ways in which the sources of a folder are meant to be built. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export interface Build {
  readonly file: string;
  readonly defines: Readonly<Record<string, string>>;
}

/** Where neon lists its kernels, from the folder of their sources. */
const NEON_SPECIFICATIONS = join('..', '..', 'kernel_specs.py');
/** Where blocksparse lists its builds, each as a source and the switches that are set to 1. */
const BLOCKSPARSE_LIST = join('..', '..', 'generate_kernels.py');
const DECLARATIONS = /\bour\s*(?:\([^)]*\)|\$\w+)/g;
const EXPRESSIONS = /[\d}]x<[^>]*>/g;
/** For the dimensions of a layer, which neon builds into some kernels as `$K` or `$N`. */
const SOME_SIZE = '32';

function textIfAny(path: string): string {
  return existsSync(path) ? readFileSync(path, 'utf8') : '';
}

function blocksparseBuilds(folder: string): Build[] {
  const text = textIfAny(join(folder, BLOCKSPARSE_LIST));
  return [...text.matchAll(/^\s*\[ *"(\w+)"((?:, *"\w+")+) *\]/gm)].map(([, name, rest]) => {
    const switches = (rest.match(/\w+/g) ?? []).map((each) => [each, '1']);
    return { file: join(folder, `${name}.sass`), defines: Object.fromEntries(switches) };
  });
}

/** The `-D` sets that neon gives each source, by its name. */
function neonDefines(folder: string): Map<string, Record<string, string>[]> {
  const text = textIfAny(join(folder, NEON_SPECIFICATIONS));
  const defines = new Map<string, Record<string, string>[]>();
  for (const [line, name] of text.matchAll(/"sass": *"(\w+)".*/g)) {
    const [, args = ''] = /"args": *\{([^}]*)\}/.exec(line) ?? [];
    const pairs = [...args.matchAll(/"(\w+)": *"(\w+)"/g)].map(([, key, value]) => [key, value]);
    defines.set(name, [...(defines.get(name) ?? []), Object.fromEntries(pairs)]);
  }
  return defines;
}

function withIncludes(file: string): string {
  return readFileSync(file, 'latin1').replace(/^\s*<INCLUDE file="([^"]+)".*/gm, (_, name) => {
    return withIncludes(join(dirname(file), basename(name)));
  });
}

/** The Perl globals that the source declares but never sets, so that only `-D` can. */
function unsetGlobals(text: string): string[] {
  const names = new Set(
    text
      .match(DECLARATIONS)
      ?.join(' ')
      .match(/(?<=\$)\w+/g),
  );
  return [...names].filter(
    (name) => !new RegExp(`\\$${name}\\b[^;(){}<>\n]*=[^=~]|my \\$${name}\\b`).test(text),
  );
}

/** Each source with its usual values, and with `switches` also with each switch turned on. */
export function buildsIn(folder: string, switches: boolean): Build[] {
  const listed = blocksparseBuilds(folder);
  if (listed.length > 0) return listed;
  const known = neonDefines(folder);
  const names = readdirSync(folder).filter((name) => name.endsWith('.sass'));
  return names.sort().flatMap((name) => {
    const file = join(folder, name);
    const text = withIncludes(file);
    const sizes = [
      ...new Set(
        text
          .match(EXPRESSIONS)
          ?.join(' ')
          .match(/(?<=\$)[KNQW]\b/g),
      ),
    ];
    const extra = switches ? unsetGlobals(text) : [];
    return (known.get(basename(name, '.sass')) ?? [{}]).flatMap((given) => {
      const defines = { ...Object.fromEntries(sizes.map((size) => [size, SOME_SIZE])), ...given };
      const others = extra.filter((each) => !(each in defines));
      const variants = [defines, ...others.map((each) => ({ ...defines, [each]: '1' }))];
      return variants.map((variant) => ({ file, defines: variant }));
    });
  });
}
