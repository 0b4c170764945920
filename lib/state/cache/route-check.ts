// One comparison of some cached routes with the kernel's. In silence the kernel only changes routes or removes them. It
// neither adds nor reorders any, so each can be put right in its place while events go on being applied.
import { hasCode, prepareDump, stream } from '../../core';
import type { Route, Rtnetlink } from '../../route';
import { routes } from '../../route/internal';
import { isEqual } from './equality';
import type { RouteSelection } from './route-dumps';
import { bucketKey, identityOf, sameIdentity } from './route-order';
import { pathsTag, steadyRoute } from './route-tags';
import { groupBy, type ObjectStore } from './store';

const NAME = 'route.list';
/** A bucket of more routes than this is searched by an index. */
const SHORT_BUCKET = 8;
const REVISIONS_AT_ONCE = 1024;

export class RouteCheck {
  /** Whether `nexthop_compat_mode` has changed since some route was listed. */
  sawOtherMode = false;
  private readonly revisions = new Map<Route, Route>();
  private readonly longBuckets = new Map<string, Map<string, Route[]>>();

  /** Each route that the kernel lists is taken out of `unseen`. */
  constructor(
    private readonly ip: Rtnetlink,
    private readonly store: ObjectStore<Route>,
    private readonly unseen: Set<Route>,
  ) {}

  /** Reads the dumps, as far as it takes to see all the routes. */
  async run(filters: readonly RouteSelection[]): Promise<void> {
    for (const filter of filters) {
      if (this.unseen.size === 0) return;
      try {
        await this.read(filter);
      } catch (error) {
        if (!hasCode(error, 'ENODEV')) throw error;
      } finally {
        this.revise();
      }
    }
  }

  // `ip.route.stream` would test the device again, and so drop the routes whose paths are hidden.
  private async read(filter: RouteSelection): Promise<void> {
    const prepared = prepareDump({ ...routes.dump, name: NAME }, filter);
    for await (const listed of stream<Route>(this.ip.engine.client, NAME, undefined, () => [{ prepared }])) {
      const held = this.heldAs(listed);
      if (held === undefined) continue;
      this.unseen.delete(held);
      this.compare(held, steadyRoute(listed));
      if (this.unseen.size === 0) return;
    }
  }

  private heldAs(listed: Route): Route | undefined {
    const key = bucketKey(listed);
    const bucket = this.store.bucket(key);
    if (bucket.length <= SHORT_BUCKET) return bucket.find((one) => this.unseen.has(one) && sameIdentity(one, listed));
    let byIdentity = this.longBuckets.get(key);
    if (byIdentity === undefined) {
      const wanted = bucket.filter((one) => this.unseen.has(one));
      byIdentity = groupBy(wanted, identityOf);
      this.longBuckets.set(key, byIdentity);
    }
    return byIdentity.get(identityOf(listed))?.shift();
  }

  private compare(held: Route, listed: Route): void {
    if (isEqual(held, listed)) return;
    if (held.nhid !== undefined && pathsTag(held)[1] !== pathsTag(listed)[1]) this.sawOtherMode = true;
    this.revisions.set(held, listed);
    if (this.revisions.size >= REVISIONS_AT_ONCE) this.revise();
  }

  private revise(): void {
    this.store.revise(this.revisions);
    this.revisions.clear();
  }
}
