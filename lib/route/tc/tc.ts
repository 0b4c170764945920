import type { Engine } from '../../core';
import { TcClasses } from './classes/classes';
import { TcFilters } from './filters/filters';
import { Qdiscs } from './qdiscs/qdiscs';

export { filter } from './filters/schema';
export { qdisc, trafficClass } from './schema';

/** What `tc` does. */
export class TrafficControl {
  readonly qdisc: Qdiscs;
  readonly class: TcClasses;
  readonly filter: TcFilters;

  /** @internal */
  constructor(engine: Engine) {
    this.qdisc = new Qdiscs(engine);
    this.class = new TcClasses(engine);
    this.filter = new TcFilters(engine);
  }
}
