// A ruleset that names devices which do not exist yet. It is loaded all the same. A rule that holds such a device by its
// index gets an index that no device has, and so does not see the device when it comes. Until the table is loaded again,
// two chains therefore drop all that passes through a device of that name.
import { NetlinkError } from '../../core';
import { ERRNO } from '../../socket';
import { NO_INDEX } from '../apply/planning';
import { IN_TABLE, type TableMember } from './table';

const GUARDS = [
  { name: 'nlkit_absent_in', hook: 'prerouting', prio: -500, key: 'iifname' },
  { name: 'nlkit_absent_out', hook: 'postrouting', prio: 500, key: 'oifname' },
];

export const isGuard = ({ fields }: TableMember): boolean =>
  GUARDS.some(({ name }) => name === (fields.chain ?? fields.name));

/** The chains and rules that close these devices. Each rule has its device as its comment. */
export function guardsFor(devices: readonly string[]): TableMember[] {
  // A name that is too long for a device can only be an altname, which rules cannot match.
  const statements = (key: string, device: string): object[] =>
    Buffer.byteLength(device) > 15
      ? [{ continue: null }]
      : [{ match: { op: '==', left: { meta: { key } }, right: device } }, { drop: null }];
  return (devices.length === 0 ? [] : GUARDS).flatMap(({ key, ...chain }) => [
    { kind: 'chain', fields: { ...IN_TABLE, ...chain, type: 'filter' } },
    ...devices.map((device) => ({
      kind: 'rule',
      fields: { ...IN_TABLE, chain: chain.name, comment: device, expr: statements(key, device) },
    })),
  ]);
}

/** The devices that a listed table waits for. */
export function awaitedIn(listing: readonly TableMember[]): string[] {
  return listing.filter(({ fields }) => fields.chain === GUARDS[0].name).map(({ fields }) => String(fields.comment));
}

export function noSuchDevice(name: string): Error {
  return new NetlinkError({ operation: 'applyNetwork', errno: -ERRNO.ENODEV, text: `no device '${name}'` });
}

/** Looks up the devices of one batch, and notes those that are absent. */
export class DeviceLookup {
  /** The absent devices, in the order in which they were met. */
  readonly absent: string[] = [];

  constructor(
    private readonly find: (name: string) => number | undefined,
    /** Whether the batch may go ahead without this device. */
    private readonly mayLack: (name: string) => boolean,
  ) {}

  readonly indexOf = (name: string): number => {
    const index = this.find(name);
    if (index !== undefined) return index;
    // A pattern is no device, and would close all that it matches.
    if (name.includes('*') || !this.mayLack(name)) throw noSuchDevice(name);
    if (!this.absent.includes(name)) this.absent.push(name);
    return NO_INDEX - this.absent.indexOf(name);
  };

  /** A chain or a flowtable without the devices that it must wait for. A chain that is left with none gets no hook. */
  hooked(member: TableMember): TableMember {
    const { kind, fields } = member;
    if (fields.dev === undefined || (kind !== 'chain' && kind !== 'flowtable')) return member;
    const named = [fields.dev].flat() as string[];
    const waits = named.filter((name) => !name.includes('*') && this.find(name) === undefined && this.mayLack(name));
    if (waits.length === 0) return member;
    waits.forEach(this.indexOf);
    const dev = named.filter((name) => !waits.includes(name));
    if (dev.length > 0) return { kind, fields: { ...fields, dev } };
    const dropped = kind === 'chain' ? ['dev', 'type', 'hook', 'prio', 'policy', 'flags'] : ['dev'];
    return { kind, fields: Object.fromEntries(Object.entries(fields).filter(([key]) => !dropped.includes(key))) };
  }
}
