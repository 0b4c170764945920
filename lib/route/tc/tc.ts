import type { Engine } from '../../core';
import { TcActions } from './actions/shared-actions';
import { TcClasses } from './classes/classes';
import { TcChains } from './filters/chains';
import { TcFilters } from './filters/filters';
import { Qdiscs } from './qdiscs/qdiscs';

export { listedActions } from './actions/message';
export { chainMessage } from './filters/chains';
export { filter } from './filters/schema';
export { qdisc, trafficClass } from './schema';

/** What `tc` does. */
export class TrafficControl {
  /** Queueing disciplines, as in `tc qdisc`. */
  readonly qdisc: Qdiscs;
  /** The classes of qdiscs, as in `tc class`. */
  readonly class: TcClasses;
  /** Filters and their actions, as in `tc filter`. */
  readonly filter: TcFilters;
  /** Chains of filters and their templates, as in `tc chain`. */
  readonly chain: TcChains;
  /** Actions apart from filters, as in `tc actions`. */
  readonly action: TcActions;

  /** @internal */
  constructor(engine: Engine) {
    this.qdisc = new Qdiscs(engine);
    this.class = new TcClasses(engine);
    this.filter = new TcFilters(engine);
    this.chain = new TcChains(engine);
    this.action = new TcActions(engine);
  }
}
