import type { CallOptions, ClientOptions, ReadOptions } from '../../core/options';
import { adminOperationOf } from '../operation';
import { TypedClient } from '../typed-client';
import { IpvsDestinations } from './destinations';
import { ipvs, type IpvsTimeouts } from './family';
import { IpvsServices } from './services';

const getInfo = adminOperationOf(ipvs, 'getInfo', 'ipvs.info');
const getTimeouts = adminOperationOf(ipvs, 'getConfig', 'ipvs.getTimeouts');
const setTimeouts = adminOperationOf(ipvs, 'setConfig', 'ipvs.setTimeouts');
const zero = adminOperationOf(ipvs, 'zero', 'ipvs.zero');

/** The IP virtual server, the kernel's load balancer, as `ipvsadm` manages it. */
export class Ipvs extends TypedClient {
  readonly service = new IpvsServices(this.binding);
  readonly destination = new IpvsDestinations(this.binding);

  constructor(options?: ClientOptions) {
    super('Ipvs', ipvs, options);
  }

  /** The version of IPVS, and the number of buckets in its table of connections. */
  info(options?: ReadOptions): Promise<{ version?: string; connectionTableSize?: number }> {
    return this.binding.get(getInfo, {}, options);
  }

  /** For how many seconds idle connections are kept. */
  getTimeouts(options?: ReadOptions): Promise<IpvsTimeouts> {
    return this.binding.get(getTimeouts, {}, options);
  }

  /** Changes the given time-outs. */
  async setTimeouts(changes: IpvsTimeouts, options?: CallOptions): Promise<void> {
    await this.binding.request(setTimeouts, changes, options);
  }

  /** Sets the statistics of all services and destinations to zero. */
  async zero(options?: CallOptions): Promise<void> {
    await this.binding.request(zero, {}, options);
  }
}
