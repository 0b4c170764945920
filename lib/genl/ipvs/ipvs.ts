import type { CallOptions, ClientOptions, ReadOptions } from '../../core';
import { adminOperationOf } from '../operation';
import { GenetlinkClient } from '../typed-client';
import { IpvsDestinations } from './destinations';
import { ipvs, type IpvsTimeouts } from './family';
import { IpvsServices } from './services';

const getInfo = adminOperationOf(ipvs, 'getInfo', 'ipvs.info');
const getTimeouts = adminOperationOf(ipvs, 'getConfig', 'ipvs.timeouts.get');
const setTimeouts = adminOperationOf(ipvs, 'setConfig', 'ipvs.timeouts.set');
const zero = adminOperationOf(ipvs, 'zero', 'ipvs.resetCounters');

/** The IP virtual server, the kernel's load balancer, as `ipvsadm` manages it. */
export class Ipvs extends GenetlinkClient {
  /** The virtual services. */
  readonly service = new IpvsServices(this.binding);
  /** The real servers of the services. */
  readonly destination = new IpvsDestinations(this.binding);
  /** For how many seconds idle connections are kept. `set` changes those that are given. */
  readonly timeouts = {
    /** The three time-outs. */
    get: (options?: ReadOptions): Promise<IpvsTimeouts> => this.binding.get(getTimeouts, {}, options),
    /** Changes the time-outs that are given. */
    set: async (changes: IpvsTimeouts, options?: CallOptions): Promise<void> =>
      void (await this.binding.request(setTimeouts, changes, options)),
  };

  constructor(options?: ClientOptions) {
    super('Ipvs', ipvs, options);
  }

  /** The version of IPVS, and the number of buckets in its table of connections. */
  info(options?: ReadOptions): Promise<{
    /** The version, such as `'1.2.1'`. */
    version?: string;
    /** The number of buckets in the table of connections. */
    connectionTableSize?: number;
  }> {
    return this.binding.get(getInfo, {}, options);
  }

  /** Sets the statistics of all services and destinations to zero. */
  async resetCounters(options?: CallOptions): Promise<void> {
    await this.binding.request(zero, {}, options);
  }
}
