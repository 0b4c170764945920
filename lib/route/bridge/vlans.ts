import { badInput, type Builder, during, within } from '../../codec/internal';
import {
  bulk,
  BulkError,
  type Call,
  type CallOptions,
  type Device,
  device,
  deviceIndex,
  type Engine,
  flushCriteria,
  type FlushFilter,
  list,
  type Many,
  maybeApplied,
  NetlinkError,
  prepare,
  READING,
  type ReadOptions,
  Replaceable,
  type ReplaceableTable,
  requestOf,
  requireFields,
  type Resolver,
  sendPrepared,
  uninterrupted,
  type Verb,
} from '../../core';
import { ERRNO } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { restore } from '../restore';
import { type EventTable, filterOf } from '../verbs';
import type { BridgeVlanGlobals } from './vlan-global';
import { isListed, planRestore } from './vlan-restore';
import {
  type BridgeVlan,
  type BridgeVlanInput,
  brVlanMsg,
  vlanDump as dump,
  vlanEntry,
  vlanMessage,
  vlanRanges,
  writeEntry,
  writeHeader,
} from './vlan-schema';
import { hasOptions, restoreVlans } from './vlan-undo';

/** The fields that VLANs can be filtered by. */
export type BridgeVlanFilter = Partial<Omit<BridgeVlanInput, 'unknown' | 'vidEnd'>>;

interface VlanRange {
  dev: Device;
  vid: number;
  vidEnd?: number;
}

const subject = ({ dev, vid, vidEnd }: VlanRange): string => `${vid}${vidEnd ? `-${vidEnd}` : ''} on ${dev}`;

/** The VLANs of a range. Rejects unless all exist (`wanted`), or none does. */
async function expect(call: Call, range: VlanRange, wanted: boolean): Promise<BridgeVlan[]> {
  const { dev, vid, vidEnd = vid } = range;
  const keep = (vlan: BridgeVlan): boolean => vlan.vid >= vid && vlan.vid <= vidEnd;
  const found = await list(call, { ...dump, name: call.name }, { dev }, { keep });
  if (found.length === (wanted ? vidEnd - vid + 1 : 0)) return found;
  throw new NetlinkError({
    operation: call.name,
    subject: subject(range),
    errno: -ERRNO[wanted ? 'ENOENT' : 'EEXIST'],
  });
}

function writeVlan(out: Builder, input: BridgeVlanInput): void {
  requireFields(input, 'dev', 'vid');
  writeHeader(out, input.dev);
  writeEntry(out, input);
}

/** A write that first checks whether its VLANs exist: the kernel adds and deletes them without a word either way. */
function checked(type: number, wanted: boolean): Verb<BridgeVlanInput> {
  const index: Resolver<VlanRange> = {
    resolve: async (call, range) => (await expect(call, range, wanted), deviceIndex(call, range.dev)),
  };
  const write = (out: Builder, input: BridgeVlanInput): void => {
    writeVlan(out, input);
    const { dev, vid, vidEnd } = input;
    writeVlan(out.reset(out.base), { ...input, dev: 0 });
    out.patch(out.base + brVlanMsg.offsetOf('dev'), () => out.refer(index, { dev, vid, vidEnd }));
  };
  return { type, request: requestOf(vlanMessage, write), subject, oneByOne: true };
}

const filter = filterOf<BridgeVlan>(vlanEntry, { omit: ['vidEnd'] });

export const bridgeVlans: ReplaceableTable<BridgeVlan, BridgeVlanFilter, BridgeVlanInput> = {
  name: 'bridgeVlan',
  filter: { ...filter, typeOf: (key) => (key === 'dev' ? device : filter.typeOf(key)) },
  dump,
  add: checked(RTM.NEWVLAN, false),
  replace: { type: RTM.NEWVLAN, request: requestOf(vlanMessage, writeVlan), subject },
  del: checked(RTM.DELVLAN, true),
  gone: ['ENOENT', 'ENODEV'],
};

/** The kernel announces one range in a message. */
export const bridgeVlanEvents: EventTable<BridgeVlan> = {
  groups: [RTNLGRP.BRVLAN],
  newType: RTM.NEWVLAN,
  delType: RTM.DELVLAN,
  read: { read: (...at) => vlanRanges.read(...at)?.[0] },
};

/** Runs a write to the VLANs of a device. If it fails, they are put back as they were. */
function undoing(call: Call, dev: Device, write: (call: Call) => Promise<unknown>): Promise<void> {
  return uninterrupted(call, async (steps) => {
    const read = (): Promise<BridgeVlan[]> => list(steps, { ...dump, name: steps.name }, { dev });
    const before = await read();
    try {
      await write(steps);
    } catch (error) {
      const restore = async (): Promise<void> => restoreVlans(steps, bridgeVlans.replace, before, await read());
      await restore().catch(() => maybeApplied(error as Error));
      throw error;
    }
  });
}

/**
 * The VLANs of bridges and their ports, as in `bridge vlan`. They take effect while the bridge filters by VLAN.
 * @missing ENOENT
 */
export class BridgeVlans extends Replaceable<BridgeVlan, BridgeVlanFilter, BridgeVlanInput> {
  #global: BridgeVlanGlobals | undefined;

  /** @internal */
  constructor(engine: Engine) {
    super(engine, bridgeVlans);
  }

  /** The options that a VLAN has once for a whole bridge, as `bridge vlan global`. */
  get global(): BridgeVlanGlobals {
    if (this.#global) return this.#global;
    const { BridgeVlanGlobals } = require('./vlan-global') as typeof import('./vlan-global');
    this.#global = new BridgeVlanGlobals(this.engine);
    return this.#global;
  }

  /**
   * Creates many, and gives their count. An array may be a listing: a listed VLAN takes the place of the default VLAN
   * that the bridge gave a device, unless that has been changed.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(vlans: Many<BridgeVlanInput>, options?: CallOptions): Promise<number> {
    return Array.isArray(vlans) && this.engine.client.transport.readsBack && vlans.length > 0 && vlans.every(isListed)
      ? restore(this.engine, 'bridgeVlan', vlans, options, planRestore(bridgeVlans))
      : super.addMany(vlans, options);
  }

  /**
   * Creates a VLAN or a range, with all its options or not at all.
   * @throws `EEXIST` if any of the VLANs exists.
   */
  override add(vlan: BridgeVlanInput, options?: CallOptions): Promise<void> {
    return this.#write('add', vlan, options);
  }

  /** Creates a VLAN or a range, or overwrites its flags and the options that are given. */
  override replace(vlan: BridgeVlanInput, options?: CallOptions): Promise<void> {
    return this.#write('replace', vlan, options);
  }

  async #write(verb: 'add' | 'replace', vlan: BridgeVlanInput, options: CallOptions | undefined): Promise<void> {
    const prepared = prepare(this.named(verb, bridgeVlans[verb]), vlan);
    const { dev } = vlan;
    const mayFailHalfway = this.#mayFailHalfway(vlan);
    await this.engine.run<unknown>(prepared.operation.name, options, (call) =>
      mayFailHalfway
        ? undoing(call, dev, (steps) => sendPrepared(steps, prepared))
        : sendPrepared(call, prepared, { last: true }),
    );
  }

  #mayFailHalfway(vlan: BridgeVlanInput): boolean {
    return hasOptions(vlan) && this.engine.client.transport.readsBack;
  }

  /**
   * Gives one VLAN of a device.
   * @throws `ENOENT` if it is missing.
   */
  async get(key: BridgeVlanInput, options?: ReadOptions): Promise<BridgeVlan> {
    const operation = this.named('get', bridgeVlans.replace);
    prepare(operation, key);
    const { dev, vid } = key;
    return await this.engine.run(
      operation.name,
      options,
      async (call) => (await expect(call, { dev, vid }, true))[0],
      READING,
    );
  }

  /**
   * Changes the given fields of a VLAN or a range.
   * @throws `ENOENT` if any of the VLANs is missing.
   */
  async set(changes: BridgeVlanInput, options?: CallOptions): Promise<void> {
    const operation = this.named('set', bridgeVlans.replace);
    prepare(operation, changes);
    const given = { ...changes };
    if (given.pvid && (given.vidEnd ?? given.vid) > given.vid) {
      throw during(operation.name, within('pvid', badInput('is for one VLAN, not a range')));
    }
    const write = async (call: Call): Promise<void> => {
      // The kernel always overwrites both flags.
      const updates = (await expect(call, given, true)).map(({ dev, vid, pvid, untagged }, i) => ({
        ...given,
        dev,
        vid,
        vidEnd: undefined,
        pvid: given.pvid ?? pvid,
        untagged: given.untagged ?? untagged,
        tunnelId: typeof given.tunnelId === 'number' ? given.tunnelId + i : given.tunnelId,
      }));
      await bulk(call, operation, updates, { last: true }).catch((error: Error) => {
        throw error instanceof BulkError ? error.failures[0].error : error;
      });
    };
    await this.engine.run(operation.name, options, (call) =>
      this.#mayFailHalfway(given) ? undoing(call, given.dev, write) : write(call),
    );
  }

  /**
   * Lists all that match, then deletes them. Gives their count.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  override async flush(wanted: FlushFilter<BridgeVlan, BridgeVlanFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, wanted);
    // What was just listed needs no check.
    const del = this.named('del', { ...bridgeVlans.replace, type: RTM.DELVLAN });
    return await this.engine.run('bridgeVlan.flush', options, async (call) =>
      bulk(call, del, await this.matching(call, criteria, false), { last: true }),
    );
  }
}
