import ts from 'typescript';

/** Generic builders return a new type at every step, so the walk needs an end. */
const MAX_DEPTH = 6;
const PRIMITIVE = ts.TypeFlags.StringLike | ts.TypeFlags.NumberLike | ts.TypeFlags.BooleanLike;

/**
 * What the released declarations offer and today's do not: exports, members, options, arguments and accepted values.
 * Also what a caller must now pass and did not have to. Assignability cannot tell this, as it lets an optional
 * member vanish, and takes two copies of a class for different types. It follows only the names that are promised.
 */
export function brokenTypes(
  entries: { name: string; released: string; today: string }[],
  isPromised: (name: string) => boolean,
): string[] {
  const files = entries.flatMap(({ released, today }) => [released, today]);
  const program = ts.createProgram(files, { strict: true, module: ts.ModuleKind.Node20, types: ['node'] });
  const checker = program.getTypeChecker();
  const broken: string[] = [];
  const visited = new Map<ts.Type, Map<ts.Type, { given: number; taken: number }>>();

  const partsOf = (type: ts.Type) => (type.isUnion() ? type.types : [type]);
  const typeOf = (symbol: ts.Symbol) => checker.getTypeOfSymbol(symbol);
  const isOptional = (member: ts.Symbol) => Boolean(member.flags & ts.SymbolFlags.Optional);
  const isOurs = ({ name, declarations }: ts.Symbol) =>
    !name.startsWith('#') &&
    !name.startsWith('__') &&
    declarations?.some((node) => !node.getSourceFile().fileName.includes('/node_modules/'));
  const membersOf = (type: ts.Type) => partsOf(type).flatMap((part) => part.getProperties().filter(isOurs));
  const leastArguments = (signature: ts.Signature) =>
    signature.declaration?.parameters.filter(
      (node) => ts.isParameter(node) && !node.questionToken && !node.dotDotDotToken,
    ).length ?? 0;

  /** `isInput` says that the user's program makes the value, and a package takes it. */
  function compare(path: string, released: ts.Type, today: ts.Type, isInput: boolean, depth: number): void {
    const [was, is] = [released.getNonNullableType(), today.getNonNullableType()];
    if (!visited.has(was)) visited.set(was, new Map());
    const depths = visited.get(was).get(is) ?? { given: MAX_DEPTH, taken: MAX_DEPTH };
    const side = isInput ? 'taken' : 'given';
    if (depth >= depths[side]) return;
    visited.get(was).set(is, { ...depths, [side]: depth });

    for (const part of partsOf(was)) {
      const isKept = !part.isStringLiteral() || isPromised(part.value);
      if (isKept && part.flags & PRIMITIVE && !checker.isTypeAssignableTo(part, is))
        broken.push(`${path} can no longer be ${checker.typeToString(part)}`);
    }
    compareMembers(path, was, is, isInput, depth + 1);
    compareCalls(path, was, is, isInput, depth + 1);
    // The elements of an array or a record, and the value of a promise.
    for (const inner of [
      (type: ts.Type) => type.getNumberIndexType() ?? type.getStringIndexType(),
      (type: ts.Type) => type.symbol?.name === 'Promise' && checker.getAwaitedType(type),
    ]) {
      const [before, after] = [inner(was), inner(is)];
      if (before && after) compare(path, before, after, isInput, depth + 1);
    }
  }

  function compareMembers(path: string, was: ts.Type, is: ts.Type, isInput: boolean, depth: number): void {
    for (const member of membersOf(was).filter(({ name }) => isPromised(name))) {
      const kept = partsOf(is).flatMap((part) => part.getProperty(member.name) ?? []);
      if (kept.length === 0) broken.push(`${path}.${member.name} is gone`);
      // Of a name that several kinds in a union share, there is no telling which is which.
      else if (kept.length === 1) compare(`${path}.${member.name}`, typeOf(member), typeOf(kept[0]), isInput, depth);
    }
    // A user's program gets an instance of a class from us, and does not write its members.
    if (!isInput || was.isUnion() || is.isUnion() || (is.symbol?.flags ?? 0) & ts.SymbolFlags.Class) return;
    for (const member of membersOf(is)) {
      const before = was.getProperty(member.name);
      if (!isOptional(member) && (!before || isOptional(before))) broken.push(`${path}.${member.name} is now required`);
    }
  }

  function compareCalls(path: string, was: ts.Type, is: ts.Type, isInput: boolean, depth: number): void {
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
      const [before] = checker.getSignaturesOfType(was, kind);
      const forms = partsOf(is).flatMap((part) => checker.getSignaturesOfType(part, kind));
      const [after] = forms;
      if (!before) continue;
      if (!after) {
        broken.push(`${path} can no longer be called`);
        continue;
      }
      if (!isInput && forms.every((form) => leastArguments(form) > leastArguments(before)))
        broken.push(`${path} needs more arguments`);
      before.parameters.forEach((parameter, index) => {
        const place = `${path}(${parameter.name})`;
        const kept = after.parameters[index];
        if (kept) compare(place, typeOf(parameter), typeOf(kept), !isInput, depth);
        else broken.push(`${place} is gone`);
      });
      compare(`${path}()`, before.getReturnType(), after.getReturnType(), isInput, depth);
    }
  }

  function exportsOf(file: string): Map<string, ts.Symbol> {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} is missing.`);
    const resolved = (symbol: ts.Symbol) =>
      symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(source));
    return new Map(symbols.map((symbol) => [symbol.name, resolved(symbol)]));
  }

  for (const { name, released, today } of entries) {
    const kept = exportsOf(today);
    for (const [exported, was] of exportsOf(released)) {
      if (!isPromised(exported)) continue;
      const path = `${name}: ${exported}`;
      const is = kept.get(exported);
      if (!is) {
        broken.push(`${path} is gone`);
        continue;
      }
      if (was.flags & ts.SymbolFlags.Value) compare(path, typeOf(was), typeOf(is), false, 0);
      if (was.flags & ts.SymbolFlags.Type)
        compare(path, checker.getDeclaredTypeOfSymbol(was), checker.getDeclaredTypeOfSymbol(is), false, 0);
    }
  }
  return broken;
}
