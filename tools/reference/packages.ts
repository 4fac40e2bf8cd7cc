/** Unpacks Debian packages into a cache, leaving the system's apt set-up alone. */
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = process.env.WARPAS_CACHE ?? join(homedir(), '.cache', 'warpas');
const SOURCES_FOLDER = '/etc/apt/sources.list.d';

export function cachePath(...parts: string[]): string {
  return join(CACHE, ...parts);
}

/**
 * Gives a cache folder, which `fill` makes if it is not there. The folder appears whole or not at
 * all, so processes that ask at the same time do no harm.
 */
export function cachedFolder(name: string, fill: (folder: string) => void): string {
  const folder = cachePath(name);
  if (fs.existsSync(folder)) return folder;
  const partial = `${folder}.partial-${crypto.randomUUID()}`;
  fs.mkdirSync(partial, { recursive: true });
  try {
    fill(partial);
    if (!fs.existsSync(folder)) fs.renameSync(partial, folder);
  } finally {
    fs.rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

/** The system's first Debian source, with only the non-free component. */
function nonFreeStanza(suite?: string): string {
  const names = fs.existsSync(SOURCES_FOLDER) ? fs.readdirSync(SOURCES_FOLDER) : [];
  const name = names.find((each) => each.startsWith('debian') && each.endsWith('.sources'));
  if (name === undefined) {
    throw new Error(`no Debian source in ${SOURCES_FOLDER}; put the CUDA 11.8 tools on PATH`);
  }
  const [stanza] = fs.readFileSync(join(SOURCES_FOLDER, name), 'utf8').split(/\n\s*\n/);
  const nonFree = `${stanza.replace(/^Components:.*$/m, 'Components: non-free')}\n`;
  return suite ? nonFree.replace(/^Suites:.*$/m, `Suites: ${suite}`) : nonFree;
}

function download(name: string, work: string, suite?: string): string {
  for (const folder of ['sources', 'lists/partial', 'cache/archives/partial']) {
    fs.mkdirSync(join(work, folder), { recursive: true });
  }
  fs.writeFileSync(join(work, 'sources', 'non-free.sources'), nonFreeStanza(suite));
  const options = [
    `Dir::Etc::SourceParts=${join(work, 'sources')}`,
    'Dir::Etc::SourceList=/dev/null',
    `Dir::State::Lists=${join(work, 'lists')}`,
    `Dir::Cache=${join(work, 'cache')}`,
  ].flatMap((option) => ['-o', option]);
  execFileSync('apt-get', [...options, 'update'], { stdio: 'pipe' });
  execFileSync('apt-get', [...options, 'download', name], { cwd: work, stdio: 'pipe' });
  const archive = fs.readdirSync(work).find((each) => each.endsWith('.deb'));
  if (archive === undefined) throw new Error(`apt-get downloaded nothing for ${name}`);
  return join(work, archive);
}

/** The folder that holds the files of a package from Debian's non-free component, in the system's suite or another. */
export function nonFreePackage(name: string, suite?: string): string {
  return cachedFolder(suite ? `${name}-${suite}` : name, (folder) => {
    const work = join(folder, '.download');
    execFileSync('dpkg-deb', ['-x', download(name, work, suite), folder]);
    fs.rmSync(work, { recursive: true });
  });
}
