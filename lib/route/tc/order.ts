/** Orders qdiscs or classes so that each comes after the one of its device whose handle `above` gives. */
export function parentsFirst<T extends { dev: number; handle: string }>(
  objects: readonly T[],
  above: (object: T) => string | undefined,
): T[] {
  const byHandle = new Map(objects.map((one) => [`${one.dev} ${one.handle}`, one]));
  const [seen, ordered] = [new Set<T>(), [] as T[]];
  const visit = (one: T | undefined): void => {
    if (one === undefined || seen.has(one)) return;
    seen.add(one);
    visit(byHandle.get(`${one.dev} ${above(one)}`));
    ordered.push(one);
  };
  objects.forEach(visit);
  return ordered;
}
