// The changes of commits as nft 1.1.6 tells them, for `monitor` and for `-e`.
import type { Fields } from '../../codec/internal';
import type { Call } from '../../core';
import { orElse } from '../answers';
import { setFor } from '../decompile/objects';
import type { NftCommit } from '../events';
import type { NftCommand, NftName } from '../model/objects';
import { DeviceNames, readSet } from '../requests';
import { option, spaced } from '../text/print/atoms';
import { listOf } from '../vocabulary/words';
import { ObjectForms } from './object-forms';
import { ObjectText } from './object-text';
import type { OutputStyle } from './options';

/** One change, with its object in the shape that nft shows. */
export interface ShownChange {
  readonly verb: string;
  readonly kind: string;
  readonly fields: Fields;
}

export const LOST_EVENTS = '# ERROR: We lost some netlink events!\n';

/** The kinds whose one setting is not followed by a semicolon. */
const WITHOUT_SEMICOLON = ['counter', 'quota', 'limit', 'secmark'];

export function changeJson({ verb, kind, fields }: ShownChange): object {
  return { [verb]: { [kind]: kind === 'element' ? { ...fields, elem: { set: fields.elem } } : fields } };
}

export function generationText({ generation, pid, process }: Omit<NftCommit, 'type' | 'changes'>): string {
  return `# new generation ${generation}${pid === undefined ? '' : ` by process ${pid} (${process})`}\n`;
}

export class ChangeText {
  private readonly forms: ObjectForms;
  private readonly text: ObjectText;

  constructor(private readonly style: OutputStyle) {
    this.forms = new ObjectForms({ ...style, terse: false });
    this.text = new ObjectText(style);
  }

  /** Reads the types of a set that was there before, which its elements are shown by. */
  private async learnSet(call: Call, name: NftName): Promise<void> {
    if (this.forms.typesOf({ ...name }, name.name)[0].length > 0) return;
    const wire = await orElse(readSet(call, name), undefined);
    if (wire !== undefined) this.forms.learn({ ...Object.values(setFor({ wire }, new DeviceNames(call)))[0] });
  }

  /** Each element is a change of its own, and a replaced rule is two. */
  async shown(call: Call, changes: readonly NftCommand[]): Promise<ShownChange[]> {
    const shown: ShownChange[] = [];
    for (const change of changes) {
      const [[verb, object]] = Object.entries(change) as [string, { element?: NftName }][];
      if (object.element) await this.learnSet(call, object.element);
      const [kind, fields] = this.forms.object(object);
      const { family, table, chain, handle } = fields;
      if (verb === 'replace') shown.push({ verb: 'delete', kind, fields: { family, table, chain, handle } });
      if (kind !== 'element') shown.push({ verb: verb === 'replace' ? 'add' : verb, kind, fields });
      else for (const item of listOf(fields.elem)) shown.push({ verb, kind, fields: { ...fields, elem: [item] } });
    }
    return shown;
  }

  line({ verb, kind, fields }: ShownChange): string {
    const { family, table, chain, name } = fields as Record<string, string | undefined>;
    return `${spaced(verb, kind, family, table, chain ?? name, this.rest(verb, kind, fields))}\n`;
  }

  /** What follows the name of the object. */
  private rest(verb: string, kind: string, fields: Fields): string {
    const handle = this.style.handles ? option('# handle', fields.handle) : '';
    if (kind === 'element') return `{ ${this.text.element(listOf(fields.elem)[0])} }`;
    if (kind === 'rule' && verb === 'delete') return option('handle', fields.handle);
    if (kind === 'rule') return spaced(option('handle', fields.position), this.text.rule(fields, 0), handle);
    if (verb === 'delete') return kind === 'table' ? handle : '';
    if (kind === 'table')
      return spaced(
        option('{ flags', fields.flags, (flags) => `${listOf(flags).join(',')}; }`),
        handle,
      );
    const isSet = kind === 'set' || kind === 'map';
    const lines = this.text.lines(kind, isSet ? { ...fields, count: undefined } : { ...fields, comment: undefined });
    if (kind === 'chain') return spaced(lines.length > 0 && `{ ${lines.join(' ')} }`, handle);
    const settings = WITHOUT_SEMICOLON.includes(kind)
      ? lines
      : kind === 'synproxy'
        ? [...lines.map((line) => line.trim()), ';']
        : lines.map((line) => `${line};`);
    return `{ ${spaced(handle, ...settings)} }${kind === 'flowtable' ? '' : ' '}`;
  }
}
