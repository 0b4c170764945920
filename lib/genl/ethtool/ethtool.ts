import type { Output, Type } from '../../codec/internal';
import {
  addDeviceNames,
  type Call,
  canonical,
  type ClientOptions,
  NetlinkError,
  type Operation,
  type Watch,
  type WatchOptions,
} from '../../core';
import { ERRNO } from '../../socket';
import { adapt, operationOf } from '../operation';
import { GenetlinkClient } from '../typed-client';
import { watchFamily } from '../watch';
import { checkBits } from './bitset';
import { ETH_SS, ETHTOOL_FLAG } from './constants';
import { channels, coalesce, ethtool, type features, linkInfo, linkModes, pause, rings } from './family';
import { EthtoolFeatureSettings } from './features';
import { type Addressed, EthtoolGroup, EthtoolSettings, type SettingsTable } from './groups';
import { StringSets } from './names';
import { statsTable } from './stats';
import {
  type EthtoolChannels,
  type EthtoolChannelsChanges,
  type EthtoolCoalesce,
  type EthtoolCoalesceChanges,
  type EthtoolFeatures,
  type EthtoolLinkInfo,
  type EthtoolLinkInfoChanges,
  type EthtoolLinkModes,
  type EthtoolLinkModesChanges,
  type EthtoolLinkState,
  type EthtoolPause,
  type EthtoolPauseChanges,
  type EthtoolRings,
  type EthtoolRingsChanges,
  type EthtoolStats,
  toFeatures,
  toLinkModes,
} from './values';

/** A group of a device's parameters has changed, and `value` is all of it. */
export type EthtoolEvent =
  | {
      /** The group that changed. */
      type: 'linkInfo';
      /** All of that group, as it is now. */
      value: EthtoolLinkInfo;
    }
  | {
      /** The group that changed. */
      type: 'linkModes';
      /** All of that group, as it is now. */
      value: EthtoolLinkModes;
    }
  | {
      /** The group that changed. */
      type: 'features';
      /** All of that group, as it is now. */
      value: EthtoolFeatures;
    }
  | {
      /** The group that changed. */
      type: 'rings';
      /** All of that group, as it is now. */
      value: EthtoolRings;
    }
  | {
      /** The group that changed. */
      type: 'channels';
      /** All of that group, as it is now. */
      value: EthtoolChannels;
    }
  | {
      /** The group that changed. */
      type: 'coalesce';
      /** All of that group, as it is now. */
      value: EthtoolCoalesce;
    }
  | {
      /** The group that changed. */
      type: 'pause';
      /** All of that group, as it is now. */
      value: EthtoolPause;
    };

type EthtoolDumps = NonNullable<typeof ethtool.types>['dump'];
type OperationOf<Name extends keyof EthtoolDumps> = Operation<
  EthtoolDumps[Name]['request'],
  EthtoolDumps[Name]['reply']
>;

/** Gives the fields that a table writes, as it would read them. */
function readerOf(table: Type<object, never>): (changes: object) => object {
  return (changes) => canonical(table as Type<object>, { ...changes, dev: undefined });
}

/** The table of a group whose values are those of the wire. */
function plain<Name extends 'LinkInfo' | 'Rings' | 'Channels' | 'Coalesce' | 'Pause'>(
  group: Name,
  table: Type<object, never>,
): { name: string; get: OperationOf<`get${Name}`>; set: OperationOf<`set${Name}`>; asRead(changes: object): object } {
  return {
    name: `ethtool.${group[0].toLowerCase()}${group.slice(1)}`,
    get: operationOf(ethtool, `get${group}` as const),
    set: operationOf(ethtool, `set${group}` as const),
    asRead: readerOf(table),
  };
}

const linkModesTable: SettingsTable<EthtoolLinkModes, EthtoolLinkModesChanges> = {
  name: 'ethtool.linkModes',
  get: adapt(operationOf(ethtool, 'getLinkModes'), (input: Addressed) => input, toLinkModes),
  set: adapt(operationOf(ethtool, 'setLinkModes'), ({ advertised, ...rest }: EthtoolLinkModesChanges & Addressed) => ({
    ...rest,
    advertised: advertised === undefined ? undefined : { on: checkBits('advertised', advertised) },
  })),
  asRead: ({ advertised, ...rest }) => ({ ...readerOf(linkModes)(rest), advertised }),
  // The first three are those of the link, which takes time to come up. Drivers advertise pause and ports by themselves.
  unverifiable: () => ['speed', 'duplex', 'lanes', 'advertised'],
  check(call, changes, { supported }) {
    // A virtual device supports no mode, and takes any.
    const lacked = changes.advertised?.find((mode) => typeof mode === 'string' && !supported.includes(mode));
    if (lacked === undefined || supported.length === 0) return;
    const text = `advertised: the device does not support '${lacked}'`;
    throw new NetlinkError({ operation: call.name, subject: String(changes.dev), errno: -ERRNO.EOPNOTSUPP, text });
  },
};

const pauseTable = {
  ...plain('Pause', pause),
  get: adapt(operationOf(ethtool, 'getPause'), ({ dev }: Addressed) => ({ dev, requestFlags: ETHTOOL_FLAG.STATS })),
  // Some drivers give what was negotiated.
  unverifiable: ({ autoneg }: EthtoolPause) => (autoneg ? ['rx', 'tx'] : []),
};

/** The parameters of network drivers, as `ethtool` reads and changes them. */
export class Ethtool extends GenetlinkClient {
  readonly #names = new StringSets(this.binding);

  /** Whether a link is detected, and if not, why. */
  readonly linkState: EthtoolGroup<EthtoolLinkState> = new EthtoolGroup(this.binding, {
    name: 'ethtool.linkState',
    get: operationOf(ethtool, 'getLinkState'),
  });
  /** The connector and the transceiver. */
  readonly linkInfo: EthtoolSettings<EthtoolLinkInfo, EthtoolLinkInfoChanges> = new EthtoolSettings(
    this.binding,
    plain('LinkInfo', linkInfo),
  );
  /** Speed, duplex and autonegotiation, as in `ethtool` with no flag. */
  readonly linkModes: EthtoolSettings<EthtoolLinkModes, EthtoolLinkModesChanges> = new EthtoolSettings(
    this.binding,
    linkModesTable,
  );
  /** Offloads and other features, as in `ethtool -k`. */
  readonly features = new EthtoolFeatureSettings(this.binding);
  /** The sizes of the rings, as in `ethtool -g`. */
  readonly rings: EthtoolSettings<EthtoolRings, EthtoolRingsChanges> = new EthtoolSettings<
    EthtoolRings,
    EthtoolRingsChanges
  >(this.binding, {
    ...plain('Rings', rings),
    // 'unknown' leaves it to the driver.
    unverifiable: () => ['tcpDataSplit'],
    onlyIfChanged: ['txPush', 'rxPush', 'tcpDataSplit', 'rxBufLen', 'cqeSize'],
  });
  /** The numbers of queues, as in `ethtool -l`. */
  readonly channels: EthtoolSettings<EthtoolChannels, EthtoolChannelsChanges> = new EthtoolSettings(
    this.binding,
    plain('Channels', channels),
  );
  /** Interrupt coalescing, as in `ethtool -c`. */
  readonly coalesce: EthtoolSettings<EthtoolCoalesce, EthtoolCoalesceChanges> = new EthtoolSettings(
    this.binding,
    plain('Coalesce', coalesce),
  );
  /** Flow control, as in `ethtool -a`. */
  readonly pause: EthtoolSettings<EthtoolPause, EthtoolPauseChanges> = new EthtoolSettings(this.binding, pauseTable);
  /** The standard counters, as in `ethtool -S --all-groups`. */
  readonly stats = new EthtoolGroup<EthtoolStats>(this.binding, statsTable(this.#names));

  constructor(options?: ClientOptions) {
    super('Ethtool', ethtool, options);
  }

  /** Changes to any device's parameters, from the moment that it returns. For the link's state, watch `Rtnetlink`. */
  watch(options?: WatchOptions): Watch<EthtoolEvent> {
    const complete = async (call: Call, event: { type: string; value?: object }): Promise<void> => {
      if (event.type === 'features') {
        event.value = toFeatures(await this.#names.fill(call, ETH_SS.FEATURES, event.value as Output<typeof features>));
      } else if (event.type === 'linkModes') {
        const modes = event.value as Output<typeof linkModes>;
        event.value = toLinkModes(await this.#names.fill(call, ETH_SS.LINK_MODES, modes));
      }
      if (options?.names) await addDeviceNames(call, event);
    };
    return watchFamily<EthtoolEvent>(this.binding, undefined, options, {
      convert: (event) => (typeof (event as EthtoolEvent).type === 'string' ? (event as EthtoolEvent) : undefined),
      decorate: (event) =>
        this.engine.run('ethtool.watch', undefined, (call) => complete(call, event), { unordered: true }),
    });
  }
}
