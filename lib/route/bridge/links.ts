// What the objects of bridges need to know of their devices.
import { type Call, type Device, onlyReply, request, type Resolver } from '../../core';
import type { Link } from '../link/types';

/** The link of a device. Rejects with `ENODEV` if there is none. */
export async function findLink(call: Call, dev: Device): Promise<Link> {
  const { get } = require('../link/operations') as typeof import('../link/operations');
  return onlyReply(get, await request(call, { ...get, name: call.name }, dev));
}

const links: Resolver<Device, Link> = { resolve: findLink };

/** The link of a device, read at most once in a call. */
export function linkOf(call: Call, dev: Device): Promise<Link> {
  return call.lookUp(links, dev);
}

/** A bridge, and those of its settings that decide what the kernel makes of a write. */
export interface Bridge {
  readonly index: number;
  readonly name: string;
  readonly up: boolean;
  readonly data: { vlanFiltering?: boolean; vlanDefaultPvid?: number; mcastSnooping?: boolean };
}

/** The bridge that a device is, or that it is a port of. */
export async function bridgeOf(call: Call, dev: Device): Promise<Bridge | undefined> {
  const link = await linkOf(call, dev);
  const bridge = link.kind === 'bridge' || !link.master ? link : await linkOf(call, link.master);
  return bridge.kind === 'bridge' ? (bridge as Bridge) : undefined;
}
