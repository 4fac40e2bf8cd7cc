/**
 * A private one-node Slurm, from Debian's `slurm-wlm` and `munge`. It has its own key, socket,
 * ports and state in a folder that the caller gives, and listens on loopback only.
 */
import { execFileSync, spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const DAEMONS = '/usr/sbin';
const KEY_BYTES = 128;
const PATIENCE_MS = 60_000;
const POLL_MS = 200;

/** Runs a Slurm command, such as `sbatch`, against the node. Gives its output. */
export type SlurmCommand = (name: string, ...args: string[]) => string;

/** Told not to listen everywhere, Slurm listens on the address of the host's name. */
async function loopbackAddress(): Promise<string> {
  const { address } = await lookup(hostname(), 4);
  if (address.startsWith('127.')) return address;
  throw new Error(`${hostname()} is ${address}; this needs a host name that resolves to loopback`);
}

async function freePorts(address: string, count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, address));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

async function configuration(folder: string): Promise<string> {
  const address = await loopbackAddress();
  const [controllerPort, nodePort] = await freePorts(address, 2);
  const [host] = hostname().split('.');
  const { username } = userInfo();
  return `ClusterName=warpas
SlurmctldHost=${host}(${address})
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthInfo=socket=${join(folder, 'munge.socket')}
StateSaveLocation=${join(folder, 'state')}
SlurmdSpoolDir=${join(folder, 'spool')}
SlurmctldPidFile=${join(folder, 'slurmctld.pid')}
SlurmdPidFile=${join(folder, 'slurmd.pid')}
SlurmctldLogFile=${join(folder, 'slurmctld.log')}
SlurmdLogFile=${join(folder, 'slurmd.log')}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=${host} NodeAddr=${address} CPUs=2
PartitionName=main Nodes=${host} Default=YES State=UP
`;
}

async function until(what: string, isSo: () => boolean): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !isSo(); await sleep(POLL_MS)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

/** Starts the daemons, does the work, and stops them however that ends. */
export async function withSlurmNode(
  folder: string,
  work: (slurm: SlurmCommand) => void,
): Promise<void> {
  if (!existsSync(join(DAEMONS, 'slurmctld'))) throw new Error('install slurm-wlm and munge first');
  const inFolder = (name: string): string => join(folder, name);
  for (const name of ['state', 'spool']) mkdirSync(inFolder(name), { recursive: true });
  writeFileSync(inFolder('munge.key'), randomBytes(KEY_BYTES), { mode: 0o600 });
  writeFileSync(inFolder('slurm.conf'), await configuration(folder));
  const options = {
    cwd: folder,
    env: { ...process.env, SLURM_CONF: inFolder('slurm.conf') },
    encoding: 'utf8',
  } as const;
  const daemons: ChildProcess[] = [];
  const start = (name: string, ...args: string[]): void => {
    daemons.unshift(spawn(join(DAEMONS, name), args, { ...options, stdio: 'ignore' }));
  };
  try {
    const files = ['key', 'pid', 'seed'].map(
      (kind) => `--${kind}-file=${inFolder(`munge.${kind}`)}`,
    );
    // Without --force, munged wants a folder that every user can enter.
    start('munged', '--foreground', '--force', `--socket=${inFolder('munge.socket')}`, ...files);
    await until('munged', () => existsSync(inFolder('munge.socket')));
    start('slurmctld', '-D');
    start('slurmd', '-D');
    await until(
      'the node',
      () => spawnSync('sinfo', ['-h', '-o', '%T'], options).stdout.trim() === 'idle',
    );
    work((name, ...args) => execFileSync(name, args, options));
  } finally {
    for (const daemon of daemons) {
      if (daemon.exitCode === null && daemon.kill()) await once(daemon, 'exit');
    }
  }
}
