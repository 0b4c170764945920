import type { CallOptions, ClientOptions, ReadOptions } from '../../core';
import { adminOperationOf } from '../operation';
import { TypedClient } from '../typed-client';
import { IpvsDestinations } from './destinations';
import { ipvs, type IpvsTimeouts } from './family';
import { IpvsServices } from './services';

const getInfo = adminOperationOf(ipvs, 'getInfo', 'ipvs.info');
const getTimeouts = adminOperationOf(ipvs, 'getConfig', 'ipvs.timeouts.get');
const setTimeouts = adminOperationOf(ipvs, 'setConfig', 'ipvs.timeouts.set');
const zero = adminOperationOf(ipvs, 'zero', 'ipvs.resetCounters');

/** The IP virtual server, the kernel's load balancer, as `ipvsadm` manages it. */
export class Ipvs extends TypedClient {
  readonly service = new IpvsServices(this.binding);
  readonly destination = new IpvsDestinations(this.binding);
  /** For how many seconds idle connections are kept. `set` changes those that are given. */
  readonly timeouts = {
    get: (options?: ReadOptions): Promise<IpvsTimeouts> => this.binding.get(getTimeouts, {}, options),
    set: async (changes: IpvsTimeouts, options?: CallOptions): Promise<void> =>
      void (await this.binding.request(setTimeouts, changes, options)),
  };

  constructor(options?: ClientOptions) {
    super('Ipvs', ipvs, options);
  }

  /** The version of IPVS, and the number of buckets in its table of connections. */
  info(options?: ReadOptions): Promise<{ version?: string; connectionTableSize?: number }> {
    return this.binding.get(getInfo, {}, options);
  }

  /** Sets the statistics of all services and destinations to zero. */
  async resetCounters(options?: CallOptions): Promise<void> {
    await this.binding.request(zero, {}, options);
  }
}
