// For options that are not one for one on the wire, because some are computed from others.
import {
  badInput,
  badInteger,
  type Builder,
  checkKeys,
  convert,
  defined,
  derive,
  eachElement,
  inField,
  invalid,
  Table,
  type Type,
  type Unknowns,
  whole,
  within,
} from '../../codec/internal';

/** For each key of the input, what checks its value and puts it in the base unit. */
type Parsers = Readonly<Record<string, (value: never) => unknown>>;
type ParserInput<P extends Parsers> = { -readonly [K in keyof P]?: Parameters<P[K]>[0] };
type ParserOutput<P extends Parsers> = { -readonly [K in keyof P]?: ReturnType<P[K]> };

/** The value of a field that must be there, and not zero. */
export function needed<T>(key: string, value: T | undefined, why = ''): T {
  if (value !== undefined && value !== 0) return value;
  throw within(key, badInput(`${value === 0 ? 'must not be zero' : 'is required'}${why && ` ${why}`}`));
}

/** The parser of an object with these keys. */
export function record<P extends Parsers>(parsers: P): (value: ParserInput<P>) => ParserOutput<P> {
  const keys = Object.keys(parsers);
  return (value) => {
    checkKeys(value, keys);
    const given = keys.filter((key) => value[key] !== undefined);
    return Object.fromEntries(
      given.map((key) => [key, inField(key, () => parsers[key](value[key] as never))]),
    ) as ParserOutput<P>;
  };
}

/** The parser of an array whose elements go through `parse`. */
export function listOf<In, Out>(parse: (value: In) => Out): (values: readonly In[]) => Out[] {
  return (values) => {
    const parsed: Out[] = [];
    eachElement(values, (value) => parsed.push(parse(value)));
    return parsed;
  };
}

/** The parser of a value that the wire table checks, under the same key. */
export function asIs<T>(): (value: T) => T {
  return (value) => value;
}

/** The parser of an integer. */
export function between(min: number, max: number): (value: number) => number {
  return (value) => {
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw badInteger(value, min, max);
  };
}

export const toCount = between(0, 0xffffffff);

export function toBoolean(value: boolean): boolean {
  if (typeof value === 'boolean') return value;
  throw invalid('true or false', value);
}

/** Notes the keys of a type's input, or the table that has them, so that a test can walk every one. */
export function takingKeys<T extends object>(input: readonly string[] | object, type: T): T {
  return Object.assign(type, { input });
}

/** A type with the bytes of the table `wire` and the input keys of `parsers`. Unknown attributes pass through. */
export function adapt<WireOut, WireIn, P extends Parsers, Out extends object>(
  wire: Type<WireOut, WireIn>,
  parsers: P,
  { read, write }: { read(value: WireOut): Out; write(value: ParserOutput<P>, out: Builder): NoInfer<WireIn> },
): Type<Out & Unknowns, ParserInput<P> & Unknowns> {
  const parse = record({ ...parsers, unknown: asIs<string>() } as Parsers);
  const type: Type<Out & Unknowns, ParserInput<P> & Unknowns> = convert(
    wire instanceof Table ? whole<WireOut, WireIn>(wire) : wire,
    {
      read: (value) => defined({ ...read(value), unknown: (value as Unknowns).unknown }),
      write(value: ParserInput<P> & Unknowns, out) {
        const { unknown, ...fields } = parse(value);
        return defined({ ...write(fields as ParserOutput<P>, out), unknown });
      },
    },
  );
  return takingKeys(Object.keys(parsers), type);
}

/** The table, with the fields that input leaves out taken from `defaults`. */
export function withDefaults<Out, In>(table: Table<Out, In>, defaults: (value: In) => Partial<In>): Type<Out, In> {
  const write: Type<Out, In>['write'] = (out, value) => table.writeWith(out, value, defaults(value ?? ({} as In)));
  return takingKeys(table, derive(table, { write }));
}
