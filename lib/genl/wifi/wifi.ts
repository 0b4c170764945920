import {
  type Call,
  type ClientOptions,
  type Device,
  hasCode,
  list,
  type Listable,
  prepare,
  type Read,
  READING,
  type ReadOptions,
  type Watch,
  type WatchOptions,
} from '../../core';
import { GenetlinkClient } from '../typed-client';
import { watchFamily } from '../watch';
import { eventOf, type WifiEvent } from './events';
import { nl80211 } from './family';
import { WifiInterfaces } from './interfaces';
import type { WifiNetwork } from './network';
import { WifiPhys } from './phys';
import { WifiRegulatory } from './regulatory';
import { getScan, scan, type WifiScanOptions } from './scan';
import type { WifiStation, WifiSurvey } from './station';
import { getStation, surveys, WifiStations, type WifiSurveyFields } from './stations';

/** The network that an interface is connected to. */
export type WifiLink = WifiNetwork & {
  /** The access point as a peer, with the rates and counters. An ad hoc network has none. */
  station?: WifiStation;
};

const GROUPS = ['config', 'scan', 'regulatory', 'mlme'];

/** What `iw` does: radios, their interfaces, scans and peers. It does not authenticate: that is wpa_supplicant's job. */
export class Wifi extends GenetlinkClient {
  /** The radios. */
  readonly phy = new WifiPhys(this.binding);
  /** The wireless interfaces. */
  readonly interface = new WifiInterfaces(this.binding);
  /** The peers of the interfaces, with their signal, rates and counters. */
  readonly station = new WifiStations(this.binding);
  /** How noisy and how busy each channel is, as in `iw dev wlan0 survey dump`. */
  readonly survey: Listable<WifiSurvey, WifiSurveyFields> = surveys(this.binding);
  /** The regulatory domain. */
  readonly regulatory = new WifiRegulatory(this.binding);

  constructor(options?: ClientOptions) {
    super('Wifi', nl80211, options);
  }

  /**
   * Scans, which takes some seconds, and gives the networks that the radio then knows. Other calls go on meanwhile.
   * @throws `ENETDOWN` if the device is down, `EBUSY` if the radio is scanning already, and `ECANCELED` if the kernel
   * aborts the scan.
   */
  scan(dev: Device, options?: WifiScanOptions): Promise<WifiNetwork[]> {
    return scan(this.binding, dev, options);
  }

  /**
   * Gives the networks that the radio has heard lately, without scanning. It needs no privileges.
   * @throws `ENODEV` if there is no such wireless interface.
   */
  scanResults(dev: Device, options?: ReadOptions): Promise<WifiNetwork[]> {
    return this.engine.list(this.binding.bound(getScan), { dev }, options);
  }

  /**
   * Gives the network that the interface is connected to as a client, or `undefined` if there is none.
   * @throws `ENODEV` if there is no such wireless interface.
   */
  async link<const O extends ReadOptions = ReadOptions>(
    dev: Device,
    options?: O,
  ): Promise<Read<WifiLink, O> | undefined> {
    const dump = this.binding.bound({ ...getScan, name: 'wifi.link' });
    prepare(dump, { dev });
    const read = async (call: Call): Promise<WifiLink | undefined> => {
      const keep = ({ status }: WifiNetwork): boolean => status === 'associated' || status === 'joined';
      const [network] = await list(call, dump, { dev }, { keep, last: true });
      if (network?.status !== 'associated') return network;
      try {
        const address = network.mldAddress ?? network.bssid;
        const station = await this.binding.getWithin(call, getStation, { dev, address });
        // The scan's signal is as old as the last scan.
        return { ...network, ...(station.signalDbm !== undefined && { signalDbm: station.signalDbm }), station };
      } catch (error) {
        // The connection has just ended, or the driver tells nothing of its peers.
        if (hasCode(error, 'ENOENT', 'EOPNOTSUPP')) return network;
        throw error;
      }
    };
    return (await this.engine.run(dump.name, options, read, READING)) as Read<WifiLink, O> | undefined;
  }

  /** Changes to radios, interfaces, peers, connections and the regulatory domain, and scans, from the moment that it returns. */
  watch(options?: WatchOptions): Watch<WifiEvent> {
    return watchFamily(this.binding, GROUPS, options, { convert: eventOf });
  }
}
