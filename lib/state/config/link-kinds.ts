import { linkKinds } from '../../route/internal';

/** Whether a config can make links of this kind. It does not know how the replaceable kinds depend on other links. */
export function isDeclarable(kind: string | undefined): boolean {
  const row = linkKinds.get(kind);
  return row !== undefined && !row.replaceable;
}
