// Reading one kind of object afresh, whole or in parts, while its events go on.
import { hasCode } from '../../core';
import type { Route, RouteFilter, Rtnetlink } from '../../route';
import { type CachedKind, type CacheKind, kinds } from './kinds';
import type { Notice } from './notice';
import { inSlices } from './slices';
import type { ObjectStore } from './store';
import type { CacheKey, Tag, Tags } from './tags';

/** Whether a mirror of these tables, or of all, holds this route. */
export function isWanted({ family, table }: Route, tables: readonly number[] | undefined): boolean {
  return (family === 'inet' || family === 'inet6') && (tables?.includes(table) ?? true);
}

async function listAll(ip: Rtnetlink, type: CacheKind, tables: readonly number[] | undefined): Promise<object[]> {
  if (type !== 'route') return ip[type].list();
  const each: readonly RouteFilter['table'][] = tables ?? ['all'];
  const where = (route: Route): boolean => isWanted(route, undefined);
  return (await Promise.all(each.map((table) => ip.route.list({ table, where })))).flat();
}

async function listPart(ip: Rtnetlink, type: CacheKind, [index, key]: Tag): Promise<object[]> {
  const number = Number(key);
  if (type === 'route') return ip.route.list({ family: index === 'inet6' ? 'inet6' : 'inet', table: number });
  try {
    if (type === 'link') return [await ip.link.get(number)];
    return await (type === 'addr' ? ip.addr : ip.neigh).list({ dev: number });
  } catch (error) {
    if (hasCode(error, 'ENODEV')) return [];
    throw error;
  }
}

export class Reload {
  /** The events about what is being read, since it began. */
  readonly notices: Notice<object>[] = [];
  private readonly kind: CachedKind<object>;
  private readonly fresh = new Map<CacheKey, object[]>();
  /** The keys under which the dump gave several objects. */
  private readonly crowded = new Set<CacheKey>();

  /** With no `parts`, it reads all. `doubt` is told of each object whose part must be read once more. */
  constructor(
    readonly type: CacheKind,
    private readonly parts: Tags | undefined,
    private readonly doubt: (value: object) => void,
  ) {
    this.kind = kinds[type];
  }

  covers(type: CacheKind, value: object): boolean {
    if (type !== this.type) return false;
    const part = this.parts && this.kind.partOf?.(value);
    return part === undefined || this.parts?.has(part) === true;
  }

  async dump(ip: Rtnetlink, tables: readonly number[] | undefined): Promise<void> {
    if (this.parts === undefined) return this.take(await listAll(ip, this.type, tables));
    for (const part of this.parts) await this.take(await listPart(ip, this.type, part));
  }

  private take(objects: object[]): Promise<void> {
    return inSlices(objects, (listed) => {
      const value = this.kind.steady(listed);
      const key = this.kind.key(value);
      const bucket = this.fresh.get(key);
      if (bucket === undefined) return this.fresh.set(key, [value]);
      bucket.push(value);
      return this.crowded.add(key);
    });
  }

  /** Brings what was dumped up to date with the events so far. If `disturbed`, the dump may have repeated objects. */
  replay(disturbed: boolean): void {
    const { kind, fresh } = this;
    for (const key of this.crowded) {
      const listed = fresh.get(key) ?? [];
      const bucket = kind.arrange(listed, disturbed);
      // Two routes can look alike, which only a dump in peace can show.
      if (this.type === 'route' && bucket.length < listed.length) this.doubt(bucket[0]);
      fresh.set(key, bucket);
    }
    for (const notice of this.notices.splice(0)) {
      const key = kind.key(notice.value);
      const bucket = fresh.get(key) ?? [];
      const edits = kind.after(bucket, notice, 'ahead');
      if (edits === undefined || kind.disturbs?.(notice, bucket)) this.doubt(notice.value);
      for (const { at, count, values } of edits ?? []) bucket.splice(at, count, ...values);
      fresh.set(key, bucket);
    }
  }

  async commit(store: ObjectStore<object>): Promise<void> {
    const dropUnlisted = (key: CacheKey): unknown => this.fresh.has(key) || store.put(key, []);
    if (this.parts === undefined) await inSlices(store.keys(), dropUnlisted);
    for (const part of this.parts ?? []) {
      await inSlices(store.tagged(part), (value) => dropUnlisted(this.kind.key(value)));
    }
    await inSlices(this.fresh, ([key, bucket]) => store.put(key, bucket));
    for (const { value } of this.notices) this.doubt(value);
  }
}
