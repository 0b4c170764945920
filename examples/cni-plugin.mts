#!/usr/bin/env node
// A plugin of the Container Network Interface. It joins a container to a bridge, and leaves the choice of addresses to
// an IPAM plugin such as host-local. A runtime calls it with a command in the environment and a configuration such as
// this on standard input:
//
//   { "cniVersion": "1.0.0", "name": "pods", "type": "nlkit-bridge", "bridge": "cni0", "ipMasq": true,
//     "ipam": { "type": "host-local", "subnet": "10.22.0.0/16", "routes": [{ "dst": "0.0.0.0/0" }] } }
//
// To install it, compile it with `tsc --module node16 --target es2022 --types node`, make the result executable, and
// link to that from /opt/cni/bin/nlkit-bridge.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { isExisting, isMissing, nft, Nftables, Rtnetlink, sysctl } from 'nlkit';

const VERSIONS = ['0.3.0', '0.3.1', '0.4.0', '1.0.0'];
/** The specification's error codes. Those from 100 on are each plugin's own. */
const CODES = { version: 1, environment: 4, decoding: 6, configuration: 7, other: 100 };

interface Result {
  interfaces?: { name: string; mac?: string; sandbox?: string }[];
  ips?: { address: string; gateway?: string; interface?: number }[];
  routes?: { dst: string; gw?: string }[];
}

interface Config {
  cniVersion: string;
  name: string;
  bridge: string;
  mtu?: number;
  /** Whether packets that leave the network take the host's address. */
  ipMasq?: boolean;
  ipam: { type: string };
  prevResult?: Result;
}

class CniError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

function variable(name: string): string {
  const value = process.env[name];
  if (!value) throw new CniError(CODES.environment, `${name} is not set`);
  return value;
}

function parseConfig(input: string): Config {
  let config: Config;
  try {
    config = { bridge: 'cni0', ...JSON.parse(input) };
  } catch (error) {
    throw new CniError(CODES.decoding, `the configuration is not JSON: ${error}`);
  }
  if (!VERSIONS.includes(config.cniVersion)) throw new CniError(CODES.version, `no support for ${config.cniVersion}`);
  if (!config.name || !config.ipam?.type) throw new CniError(CODES.configuration, 'name and ipam.type are required');
  return config;
}

/** Runs the IPAM plugin as the runtime ran this one. */
function callIpam(command: string, config: Config): Result {
  const { type } = config.ipam;
  const candidates = variable('CNI_PATH')
    .split(':')
    .map((folder) => join(folder, basename(type)));
  const program = candidates.find(existsSync);
  if (program === undefined) throw new CniError(CODES.configuration, `no plugin ${type} in CNI_PATH`);
  const env = { ...process.env, CNI_COMMAND: command };
  const { status, stdout, error } = spawnSync(program, { env, input: JSON.stringify(config), encoding: 'utf8' });
  if (error) throw error;
  const answer = JSON.parse(stdout || '{}');
  if (status !== 0) throw new CniError(answer.code ?? CODES.other, answer.msg ?? `${type} failed`);
  return answer;
}

/** The name of the veth's end on the host. DEL can work it out again when the container has gone. */
function hostEnd({ name }: Config): string {
  const identity = [name, variable('CNI_CONTAINERID'), variable('CNI_IFNAME')].join('\0');
  return `veth${createHash('sha256').update(identity).digest('hex').slice(0, 11)}`;
}

const hasIpv6 = (prefix: string): boolean => isIPv6(prefix.split('/')[0]);

async function makeBridge(host: Rtnetlink, { bridge, mtu }: Config): Promise<void> {
  await host.link.add({ name: bridge, kind: 'bridge', mtu }).catch((error: unknown) => {
    if (!isExisting(error)) throw error;
  });
  if ((await host.link.get(bridge)).kind !== 'bridge')
    throw new CniError(CODES.configuration, `${bridge} is no bridge`);
  await host.link.set(bridge, { up: true });
}

/** Makes the host the network's router. All of this is shared by its containers, and safe to do again. */
async function routeForNetwork(host: Rtnetlink, { bridge, ipMasq }: Config, { ips = [] }: Result): Promise<void> {
  for (const { address, gateway } of ips) {
    if (gateway === undefined) continue;
    const flags = hasIpv6(address) ? ['nodad' as const] : [];
    await host.addr.replace({ dev: bridge, address: gateway, prefixLength: Number(address.split('/')[1]), flags });
    await sysctl.set(hasIpv6(address) ? 'net.ipv6.conf.all.forwarding' : 'net.ipv4.ip_forward', 1);
  }
  if (!ipMasq) return;
  const fw = new Nftables();
  await fw.apply(nft`
    add table inet cni
    add chain inet cni ${bridge} { type nat hook postrouting priority srcnat; }
    flush chain inet cni ${bridge}
    add rule inet cni ${bridge} iifname ${bridge} oifname != ${bridge} masquerade`);
}

async function configureContainer(container: Rtnetlink, dev: string, { ips = [], routes = [] }: Result): Promise<void> {
  // The IPAM plugin vouches that no one else has an address, so there is no need to wait for duplicate detection.
  for (const { address } of ips) await container.addr.add({ dev, address, flags: hasIpv6(address) ? ['nodad'] : [] });
  for (const { dst, gw } of routes) {
    const gateway = gw ?? ips.find(({ address }) => hasIpv6(address) === hasIpv6(dst))?.gateway;
    await container.route.append({ dst, gateway, dev });
  }
}

async function add(host: Rtnetlink, config: Config): Promise<object> {
  const { cniVersion, bridge, mtu } = config;
  const [netns, dev, name] = [variable('CNI_NETNS'), variable('CNI_IFNAME'), hostEnd(config)];
  const container = new Rtnetlink({ netns });
  await makeBridge(host, config);
  await host.link.add({ name, kind: 'veth', master: bridge, mtu, up: true, peer: { name: dev, netns, mtu, up: true } });
  try {
    const assigned = callIpam('ADD', config);
    await routeForNetwork(host, config, assigned);
    await configureContainer(container, dev, assigned);
    const links = await Promise.all([host.link.get(bridge), host.link.get(name), container.link.get(dev)]);
    const [bridgeEntry, hostEntry, containerEntry] = links.map((link) => ({ name: link.name, mac: link.address }));
    const interfaces = [bridgeEntry, hostEntry, { ...containerEntry, sandbox: netns }];
    const ips = assigned.ips?.map((ip) => ({ ...ip, interface: interfaces.length - 1 }));
    return { ...assigned, cniVersion, interfaces, ips };
  } catch (error) {
    await del(host, config).catch((failure: unknown) => console.error(`could not clean up: ${failure}`));
    throw error;
  }
}

/** A runtime may call this more than once, and after the container has gone. */
async function del(host: Rtnetlink, config: Config): Promise<undefined> {
  // The container's end goes with it, and so do its addresses and routes.
  await host.link.del(hostEnd(config)).catch((error: unknown) => {
    if (!isMissing(error)) throw error;
  });
  callIpam('DEL', config);
}

/** Fails unless the container's network is still as ADD reported it. */
async function check(host: Rtnetlink, config: Config): Promise<undefined> {
  if (config.prevResult === undefined) throw new CniError(CODES.configuration, 'prevResult is required');
  const { ips = [], routes = [] } = config.prevResult;
  const [container, dev] = [new Rtnetlink({ netns: variable('CNI_NETNS') }), variable('CNI_IFNAME')];
  callIpam('CHECK', config);
  const { up, masterName } = await host.link.get(hostEnd(config), { names: true });
  if (!up || masterName !== config.bridge) throw new Error(`${hostEnd(config)} is down, or not on ${config.bridge}`);
  for (const { address } of ips) await container.addr.get({ dev, address });
  for (const { dst } of routes) {
    if ((await container.route.list({ dst, dev })).length === 0) throw new Error(`the route to ${dst} is missing`);
  }
}

const COMMANDS = new Map<string, (host: Rtnetlink, config: Config) => Promise<object | undefined>>([
  ['ADD', add],
  ['DEL', del],
  ['CHECK', check],
]);

let cniVersion = VERSIONS[VERSIONS.length - 1];
try {
  const command = variable('CNI_COMMAND');
  const run = COMMANDS.get(command);
  if (run !== undefined) {
    const config = parseConfig(await text(process.stdin));
    cniVersion = config.cniVersion;
    const result = await run(new Rtnetlink(), config);
    if (result !== undefined) console.log(JSON.stringify(result));
  } else if (command === 'VERSION') {
    console.log(JSON.stringify({ cniVersion, supportedVersions: VERSIONS }));
  } else {
    throw new CniError(CODES.environment, `CNI_COMMAND ${command} is unknown`);
  }
} catch (error) {
  const code = error instanceof CniError ? error.code : CODES.other;
  console.log(JSON.stringify({ cniVersion, code, msg: error instanceof Error ? error.message : String(error) }));
  process.exitCode = 1;
}
