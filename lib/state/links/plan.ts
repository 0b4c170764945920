// The steps that make the links what the config says.
import type { Link } from '../../route';
import { isDeclarable } from '../config/link-kinds';
import { IPV6_MIN_MTU } from '../apply/addresses';
import { isOurLink } from '../apply/marks';
import { notesOf, noteStep } from '../apply/notes';
import type { Others } from '../apply/others';
import { type ApplyStep, NO_INDEX, type Planning } from '../apply/planning';
import { canonicalMac } from '../config/interfaces';
import { inDependencyOrder } from '../config/order';
import type { InterfaceConfig } from '../config/types';
import { changeStep, type LinkTarget } from './change';
import { creation } from './creation';
import { BRIDGE_DEFAULTS, dataKeysIn, keyNotesOf, keysThatLeft } from './declared-keys';
import { matchDevices, type Renaming, renamingSteps } from './matching';
import { Mtus } from './mtu';
import { planQdisc, qdiscNotesOf } from './qdisc';
import { chooseRemovals, deletion, hasData, type Removal } from './removal';
import { planWireGuard } from './wireguard';

/** Link steps, by when they run. */
export interface LinkPlan {
  /** The steps before the firewall changes, which stop packets, or make and prepare links that are down. */
  readonly closing: ApplyStep[];
  /** The first steps after the firewall: ports join their masters, and links get what depends on that. */
  readonly joining: ApplyStep[];
  /** The steps by which links begin to forward, and come up. */
  readonly opening: ApplyStep[];
  /** The steps that give a restarted link other programs' addresses and routes back. */
  readonly comeback: ApplyStep[];
  /** When all else is done, links forget the keys that have left. */
  readonly forgetting: ApplyStep[];
  /** The links that are configured, each with its key in the config. */
  readonly entries: ReadonlyMap<InterfaceConfig, string>;
  /** The MTU that a link will have, where that is known. */
  readonly mtuOf: (name: string) => number | undefined;
}

/** A link to configure, with its entry. */
interface Subject extends LinkTarget {
  readonly entry: InterfaceConfig;
  /** The notes of the keys that it is declared with, and of those that have left. Both are empty unless it is ours. */
  readonly notes: readonly string[];
  readonly left: readonly string[];
  /** The name of the master that it will have. */
  master?: string;
}

const MASTERS = ['bridge', 'bond', 'vrf'];
/** A link goes down when it joins or leaves one of these. */
const RESTARTING_MASTERS: readonly unknown[] = ['bond', 'vrf'];

class LinkPlanner {
  private readonly stopping: ApplyStep[] = [];
  private readonly preparing: ApplyStep[] = [];
  private readonly joining: ApplyStep[] = [];
  private readonly opening: ApplyStep[] = [];
  private readonly comeback: ApplyStep[] = [];
  private readonly forgetting: ApplyStep[] = [];
  private readonly declared: readonly InterfaceConfig[];
  /** The links to configure by name, in an order in which they can be made. */
  private readonly subjects = new Map<string, Subject>();
  private readonly creations = new Map<string, ApplyStep>();
  /** For a link that goes down along with another, the index of that other. */
  private readonly causes = new Map<number, number>();

  constructor(
    private readonly planning: Planning,
    private readonly others: Others,
  ) {
    this.declared = planning.loaded.config.interfaces ?? [];
  }

  private addSubject(entry: InterfaceConfig, key: string, isDeclared: boolean): void {
    const link = this.planning.surviving(entry.name);
    const isOwn = link === undefined || isOurLink(link);
    const notes = isOwn && isDeclared ? keyNotesOf(entry, this.declared) : [];
    this.subjects.set(entry.name, { name: entry.name, key, link, entry, notes, left: keysThatLeft(link, notes) });
  }

  /** Finds or plans the link of each entry. A link that has left the config is a subject too if something of ours is on it. */
  private async gather(
    keys: ReadonlyMap<InterfaceConfig, string>,
    skipped: ReadonlySet<InterfaceConfig>,
  ): Promise<void> {
    const { planning } = this;
    for (const entry of inDependencyOrder(this.declared).filter((one) => !skipped.has(one))) {
      const key = keys.get(entry) as string;
      if (planning.indexOf(entry.name) === NO_INDEX) {
        if (entry.kind === undefined) planning.obstacle(`${key}.name`, 'ENODEV', `no device '${entry.name}'`);
        const step = entry.kind === undefined ? undefined : await creation(planning, entry, key);
        if (step === undefined) continue;
        this.creations.set(entry.name, step);
      }
      this.addSubject(entry, key, true);
    }
    const named = new Set(this.declared.map(({ name }) => planning.link(name)));
    for (const link of planning.snapshot.links.filter(
      (one) => !named.has(one) && planning.surviving(one.name) === one,
    )) {
      const wasPort = notesOf(planning.link(link.master)).includes(`port.${link.name}`);
      const state = link.up && !notesOf(link).includes('state') ? 'up' : 'down';
      const hasLeftovers = wasPort || keysThatLeft(link, []).length + qdiscNotesOf(link).length > 0;
      if (hasLeftovers) this.addSubject({ name: link.name, state }, '', false);
    }
  }

  private kindOf(name: string | undefined): string | undefined {
    return name && (this.subjects.get(name)?.entry.kind ?? this.planning.surviving(name)?.kind);
  }

  /** The master that a link will have. One that is not declared is left unless it is ours, or its key has left. */
  private chooseMaster({ entry: { name, master }, link, key, left }: Subject): string | undefined {
    const { planning } = this;
    const present = planning.isDoomed(link?.master) ? undefined : planning.link(link?.master);
    if (master === undefined) {
      const wasDeclared = key !== '' || notesOf(present).includes(`port.${name}`);
      return present && !((isOurLink(present) && wasDeclared) || left.includes('master'))
        ? planning.nameOf(present)
        : undefined;
    }
    const kind = this.kindOf(master);
    if (planning.indexOf(master) === NO_INDEX) planning.obstacle(`${key}.master`, 'ENODEV', `no device '${master}'`);
    else if (kind === undefined || (isDeclarable(kind) && !MASTERS.includes(kind))) {
      planning.refuse(`${key}.master`, 'link.set', 'EOPNOTSUPP', `${master} is no bridge, bond or VRF`);
    } else if (kind === 'bridge' && this.kindOf(name) === 'bridge') {
      planning.refuse(`${key}.master`, 'link.set', 'ELOOP', 'a bridge cannot be the port of another');
    } else return master;
    return planning.nameOf(present);
  }

  private readonly masterOf = (name: string): string | undefined => {
    const { planning } = this;
    const subject = this.subjects.get(name);
    if (subject) return subject.master;
    const master = planning.link(name)?.master;
    return planning.isDoomed(master) ? undefined : planning.nameOf(planning.link(master));
  };

  private changesMaster({ link, master }: Subject): boolean {
    return (master === undefined ? undefined : this.planning.indexOf(master)) !== link?.master;
  }

  /** A VLAN goes down and up with the device that it stands on. */
  private lowerOfVlan({
    kind,
    data,
    link,
    linkNetnsid,
  }: Pick<Link, 'kind' | 'linkNetnsid'> & { data?: unknown; link?: string | number }): number | undefined {
    const isBound = kind === 'vlan' && linkNetnsid === undefined && !(data as { looseBinding?: boolean })?.looseBinding;
    if (!isBound) return undefined;
    return typeof link === 'string' ? this.planning.indexOf(link) : link;
  }

  /** Decides which links will be up, and what each goes through. */
  private decideFates(renamings: readonly Renaming[], mtus: Mtus): void {
    const { planning } = this;
    const { fates, states } = planning;
    for (const subject of this.subjects.values()) {
      const { name, key, entry, link } = subject;
      const lower = this.lowerOfVlan(link ?? entry);
      const isParked = entry.state !== 'down' && states.get(lower as number) === false;
      if (isParked) planning.waiting.push(`${key}: ${name} waits: ${planning.nameAt(lower as number)} is down`);
      const up = entry.state !== 'down' && !isParked;
      states.set(planning.indexOf(name), up);
      if (link === undefined) continue;
      const masters = this.changesMaster(subject) ? [link.portKind, this.kindOf(subject.master)] : [];
      // Many drivers of physical devices take a new address only while they are down.
      const restarts =
        renamings.some((one) => one.link === link) ||
        masters.some((kind) => RESTARTING_MASTERS.includes(kind)) ||
        (link.kind === undefined && this.changesMac(subject));
      if (link.up && (!up || restarts)) fates.set(link.index, up ? 'restarted' : 'down');
      else if (link.mtu >= IPV6_MIN_MTU && Number(mtus.planned(name)) < IPV6_MIN_MTU) {
        fates.set(link.index, 'too small for IPv6');
      }
    }
    for (const link of planning.snapshot.links.filter(({ index, up }) => up && !fates.has(index))) {
      const lower = this.lowerOfVlan(link);
      const isReleased = RESTARTING_MASTERS.includes(link.portKind) && planning.isDoomed(link.master);
      const fate = isReleased ? (link.portKind === 'bond' ? 'down' : 'restarted') : fates.get(lower as number);
      if (fate !== 'down' && fate !== 'restarted') continue;
      const cause = (isReleased ? link.master : lower) as number;
      fates.set(link.index, fate);
      this.causes.set(link.index, this.causes.get(cause) ?? cause);
      if (fate === 'down') states.set(link.index, false);
    }
  }

  private changesMac({ entry: { mac }, link }: Subject): boolean {
    return mac !== undefined && canonicalMac(mac) !== link?.address;
  }

  /** Adds to a step what the kernel takes along with these links, and with those that go down with them. */
  private async withLosses(step: ApplyStep, links: readonly Link[]): Promise<ApplyStep> {
    const { snapshot } = this.planning;
    const isFollower = ({ index }: Link): boolean => links.some((link) => link.index === this.causes.get(index));
    const all = [...links, ...snapshot.links.filter(isFollower)];
    const changes = [...step.changes];
    for (const link of all) {
      const lost = await this.others.lostWith(link);
      for (const change of lost.changes) changes.push(change);
      this.comeback.push(...lost.comeback);
    }
    const ports = snapshot.links.filter(({ master }) => links.some(({ index }) => index === master));
    return { ...step, changes, devices: [...all, ...ports].map(({ index }) => index) };
  }

  private async removalSteps(removal: Removal): Promise<ApplyStep[]> {
    const { planning, others } = this;
    const { group, key } = removal;
    const description = group.map(({ name }) => name).join(', ');
    const step: ApplyStep = {
      changes: [{ action: 'del', type: 'link', description }],
      key,
      run: deletion(planning, removal),
    };
    const deleting = await this.withLosses(step, group);
    const { addresses } = planning.snapshot;
    const isElsewhere = (address: string): boolean =>
      addresses.some((one) => one.address === address && !planning.isDoomed(one.dev));
    const sources = addresses.filter(
      ({ dev, address }) => group.some(({ index }) => index === dev) && !isElsewhere(address),
    );
    const steps: ApplyStep[] = [];
    for (const source of sources) steps.push(...(await others.releaseSource(source)));
    return [...steps, deleting];
  }

  /** Whether the link is to forward IPv4, where the config has a say. */
  private async forwardingOf({ entry, left }: Subject): Promise<boolean | undefined> {
    const { host } = this.planning;
    if (entry.forwarding !== undefined || !left.includes('forwarding')) return entry.forwarding;
    return host.transport.local && (await host.setting('ipv4', 'conf', 'default', 'forwarding')) !== 0;
  }

  /** Plans whether it forwards, its master, and whether it is up. */
  private async planState(subject: Subject): Promise<void> {
    const { planning } = this;
    const { name, link, master } = subject;
    const forwarding = await this.forwardingOf(subject);
    if (forwarding !== undefined && (link === undefined || forwarding !== Boolean(link.inet?.forwarding))) {
      const role = forwarding ? 'opens' : 'closes';
      const step = changeStep(
        planning,
        subject,
        { inet: { forwarding: Number(forwarding) } },
        { words: { forwarding }, role },
      );
      (forwarding ? this.opening : link ? this.stopping : this.preparing).push(step);
    }
    const stateStep = (up: boolean): ApplyStep =>
      changeStep(planning, subject, { up }, { words: { state: up ? 'up' : 'down' }, role: up ? 'opens' : 'closes' });
    const fate = link && !this.causes.has(link.index) ? planning.fates.get(link.index) : undefined;
    let isUp = link?.up ?? false;
    if (link && (fate === 'down' || fate === 'restarted')) {
      this.stopping.push(await this.withLosses(stateStep(false), [link]));
      isUp = false;
    }
    if (this.changesMaster(subject) && master !== undefined) {
      // A deleted master has let go of it by then.
      const from = planning.isDoomed(link?.master)
        ? { ...subject, link: link && { ...link, master: undefined } }
        : subject;
      this.joining.push(changeStep(planning, from, { master }, { role: 'opens' }));
      // A bond brings its ports up.
      isUp ||= this.kindOf(master) === 'bond';
    } else if (this.changesMaster(subject) && !planning.isDoomed(link?.master)) {
      this.stopping.push(changeStep(planning, subject, { master: null }, { words: { master: 'none' } }));
    }
    const up = planning.willBeUp(planning.indexOf(name));
    if (up !== isUp) (up ? this.opening : this.joining).push(stateStep(up));
  }

  private async planMtu(subject: Subject, mtus: Mtus, done: Set<Subject>): Promise<void> {
    const { planning } = this;
    const { name, key, link, entry } = subject;
    if (done.has(subject)) return;
    done.add(subject);
    for (const source of mtus.sourcesOf(name).flatMap((one) => this.subjects.get(one) ?? [])) {
      await this.planMtu(source, mtus, done);
    }
    const [mtu, fault] = [mtus.planned(name), mtus.faultOf(entry)];
    if (fault) return planning.refuse(`${key}.mtu`, 'link.set', 'EINVAL', fault);
    if (mtu === undefined || mtu === link?.mtu || (entry.mtu === undefined && mtus.isBonded(name))) return;
    let step = changeStep(planning, subject, { mtu });
    if (link === undefined && entry.mtu === undefined) {
      // A new link takes its MTU from a device that may get its own only later.
      if (entry.kind === 'bridge' || !mtus.sourcesOf(name).some((source) => mtus.isDependent(source))) return;
      step = { ...step, changes: [], label: `set link ${name} mtu ${mtu}` };
    }
    if (link && planning.fates.get(link.index) === 'too small for IPv6') step = await this.withLosses(step, [link]);
    (mtus.isDependent(name) || mtus.isBonded(name) ? this.joining : this.preparing).push(step);
  }

  /** Plans what it needs before it is of use: its notes, its kind's settings and its address. */
  private async planSettings(subject: Subject): Promise<void> {
    const { planning, preparing } = this;
    const { name, link, entry, notes, left } = subject;
    const made = this.creations.get(name);
    if (made) preparing.push(made);
    if (link !== undefined) {
      const unnoted = notes.filter((note) => !notesOf(link).includes(note));
      preparing.push(...noteStep(planning, name, unnoted));
      this.forgetting.push(...noteStep(planning, name, [], left));
      const present = (link.data ?? {}) as Record<string, unknown>;
      const defaults = dataKeysIn(left).map((key) => [key, BRIDGE_DEFAULTS[key]]);
      const data = {
        ...Object.fromEntries(defaults.filter(([key, value]) => present[key as string] !== value)),
        ...entry.data,
      };
      const differs = entry.kind !== undefined && !hasData(planning, link, { ...entry, data });
      if (differs) preparing.push(changeStep(planning, subject, { kind: entry.kind, data }, { words: data }));
    }
    if (this.changesMac(subject) && !(link?.portKind === 'bond' && subject.master !== undefined)) {
      const step = changeStep(planning, subject, { address: entry.mac }, { words: { mac: entry.mac } });
      const lost = link?.up && !planning.fates.has(link.index) ? await this.others.neighbours(link) : [];
      preparing.push({ ...step, changes: [...step.changes, ...lost] });
    }
  }

  async plan(): Promise<LinkPlan> {
    const { planning } = this;
    const keys = new Map(this.declared.map((entry, index) => [entry, `interfaces[${index}]`]));
    const { renamings, unmatched } = matchDevices(planning, keys);
    const { removals, blocked } = chooseRemovals(planning, keys);
    await this.gather(keys, new Set([...unmatched, ...blocked]));
    const subjects = [...this.subjects.values()];
    for (const subject of subjects) subject.master = this.chooseMaster(subject);
    const entries = new Map(subjects.map(({ entry, key }) => [entry, key]));
    const mtus = new Mtus(planning, entries.keys(), this.masterOf);
    this.decideFates(renamings, mtus);

    const removing: ApplyStep[] = [];
    for (const removal of removals) removing.push(...(await this.removalSteps(removal)));
    const done = new Set<Subject>();
    for (const subject of subjects) {
      await this.planSettings(subject);
      if (!mtus.isDependent(subject.name) && !mtus.isBonded(subject.name)) await this.planMtu(subject, mtus, done);
      await this.planState(subject);
    }
    for (const subject of subjects) {
      const { name, key, link, entry, left } = subject;
      await this.planMtu(subject, mtus, done);
      if (entry.wireguard !== undefined || left.includes('wireguard')) {
        this.joining.push(...(await planWireGuard(planning, name, key, link, entry.wireguard)));
      }
      this.joining.push(...(await planQdisc(planning, entry, key, link)));
    }
    const { stopping, preparing, joining, opening, comeback, forgetting } = this;
    const closing = [...stopping, ...removing, ...renamingSteps(planning, renamings), ...preparing];
    return { closing, joining, opening, comeback, forgetting, entries, mtuOf: mtus.planned };
  }
}

export function planLinks(planning: Planning, others: Others): Promise<LinkPlan> {
  return new LinkPlanner(planning, others).plan();
}
