import type { Output } from '../../codec/type';
import type { Call } from '../../core/call';
import { addDeviceNames } from '../../core/devices';
import type { Operation } from '../../core/operation';
import type { ClientOptions, WatchOptions } from '../../core/options';
import type { Watch } from '../../core/watch';
import { adapt, operationOf } from '../operation';
import { TypedClient } from '../typed-client';
import { watchFamily } from '../watch';
import { checkBits } from './bitset';
import { ETH_SS, ETHTOOL_FLAG } from './constants';
import {
  type channels,
  type coalesce,
  ethtool,
  type features,
  type linkInfo,
  type linkModes,
  type pause,
  type rings,
} from './family';
import { EthtoolFeatureSettings } from './features';
import { type Addressed, EthtoolGroup, EthtoolSettings } from './groups';
import { Names } from './names';
import { statsTable } from './stats';
import {
  type ChangesOf,
  type EthtoolChannels,
  type EthtoolCoalesce,
  type EthtoolFeatures,
  type EthtoolLinkInfo,
  type EthtoolLinkModes,
  type EthtoolLinkState,
  type EthtoolPause,
  type EthtoolRings,
  type EthtoolStats,
  type LinkModesChanges,
  toFeatures,
  toLinkModes,
} from './values';

/** A group of a device's parameters has changed, and `value` is all of it. */
export type EthtoolEvent =
  | { type: 'linkInfo'; value: EthtoolLinkInfo }
  | { type: 'linkModes'; value: EthtoolLinkModes }
  | { type: 'features'; value: EthtoolFeatures }
  | { type: 'rings'; value: EthtoolRings }
  | { type: 'channels'; value: EthtoolChannels }
  | { type: 'coalesce'; value: EthtoolCoalesce }
  | { type: 'pause'; value: EthtoolPause };

type Calls = NonNullable<typeof ethtool.types>['dump'];
type OperationOf<Name extends keyof Calls> = Operation<Calls[Name]['request'], Calls[Name]['reply']>;

/** The table of a group whose values are those of the wire. */
function plain<Name extends 'LinkInfo' | 'Rings' | 'Channels' | 'Coalesce' | 'Pause'>(
  group: Name,
): { name: string; get: OperationOf<`get${Name}`>; set: OperationOf<`set${Name}`> } {
  return {
    name: `ethtool.${group[0].toLowerCase()}${group.slice(1)}`,
    get: operationOf(ethtool, `get${group}` as const),
    set: operationOf(ethtool, `set${group}` as const),
  };
}

const linkModesTable = {
  name: 'ethtool.linkModes',
  get: adapt(operationOf(ethtool, 'getLinkModes'), (input: Addressed) => input, toLinkModes),
  set: adapt(operationOf(ethtool, 'setLinkModes'), ({ advertised, ...rest }: LinkModesChanges & Addressed) => ({
    ...rest,
    advertised: advertised === undefined ? undefined : { on: checkBits('advertised', advertised) },
  })),
};

const pauseTable = {
  ...plain('Pause'),
  get: adapt(operationOf(ethtool, 'getPause'), ({ dev }: Addressed) => ({ dev, requestFlags: ETHTOOL_FLAG.STATS })),
};

/** The parameters of network drivers, as `ethtool` reads and changes them. */
export class Ethtool extends TypedClient {
  readonly #names = new Names(this.binding);

  readonly linkState: EthtoolGroup<EthtoolLinkState> = new EthtoolGroup(this.binding, {
    name: 'ethtool.linkState',
    get: operationOf(ethtool, 'getLinkState'),
  });
  readonly linkInfo = new EthtoolSettings<EthtoolLinkInfo, ChangesOf<typeof linkInfo>>(this.binding, plain('LinkInfo'));
  readonly linkModes = new EthtoolSettings<EthtoolLinkModes, LinkModesChanges>(this.binding, linkModesTable);
  readonly features = new EthtoolFeatureSettings(this.binding);
  readonly rings = new EthtoolSettings<EthtoolRings, ChangesOf<typeof rings>>(this.binding, {
    ...plain('Rings'),
    onlyIfChanged: ['txPush', 'rxPush', 'tcpDataSplit', 'rxBufLen', 'cqeSize'],
  });
  readonly channels = new EthtoolSettings<EthtoolChannels, ChangesOf<typeof channels>>(this.binding, plain('Channels'));
  readonly coalesce = new EthtoolSettings<EthtoolCoalesce, ChangesOf<typeof coalesce>>(this.binding, plain('Coalesce'));
  readonly pause = new EthtoolSettings<EthtoolPause, ChangesOf<typeof pause>>(this.binding, pauseTable);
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
