import { callsIn, isMethod, type JavaCall, yamlList } from './java-calls';

const MATCHER = /^((ant|path|request|mvc)Matchers|authorize|any(Request|Exchange))$/;
const ALLOWS: Partial<Record<string, string>> = {
  permitAll: 'anyone',
  anonymous: 'anyone',
  authenticated: 'authenticated',
  fullyAuthenticated: 'authenticated',
  denyAll: 'nobody',
};

/** Spring Security's rules as ours. What it cannot read lets nobody in. */
export function accessSettingsOf(code: string): string[] {
  const calls = callsIn(code.replace(/\bauthorize\(\s*\w+Matchers\(([^()]{0,4000})\)/g, 'authorize($1'));
  const rules = calls.flatMap(({ name, args }, index) => {
    if (!MATCHER.test(name)) return [];
    // Kotlin names the demand as the last argument.
    const [last = ''] = name === 'authorize' ? args.slice(-1) : [];
    const demand = demandOf(ALLOWS[last.slice(1, -1)] ? { name: last.slice(1, -1), args: [] } : calls[index + 1]);
    const given = (last ? args.slice(0, -1) : args).filter((each) => !/^<any(Request|Exchange)>$/.test(each));
    const [methods, paths] = [given.filter(isMethod), given.filter((each) => !isMethod(each))];
    const where = `paths: ${yamlList(paths.length > 0 ? paths : ['/**'])}${methods.length > 0 ? `, methods: ${yamlList(methods)}` : ''}`;
    return demand ? `  - { ${where}, ${demand} }` : `  - { ${where}, allow: nobody } # decided by code; say who may`;
  });
  return rules.length > 0 ? ['rollcall.gateway.access:', ...rules] : [];
}

function demandOf({ name, args }: JavaCall = { name: '', args: [] }): string | undefined {
  if (Object.hasOwn(ALLOWS, name)) return `allow: ${ALLOWS[name] ?? ''}`;
  if (!/^has(Any)?(Role|Authority)$/.test(name) || args.length === 0) return undefined;
  const scopes = args.filter((each) => each.startsWith('SCOPE_'));
  if (scopes.length === 0) return `roles: ${yamlList(args.map((each) => each.replace(/^ROLE_/, '')))}`;
  return scopes.length === args.length
    ? `scopes: ${yamlList(scopes.map((each) => each.slice('SCOPE_'.length)))}`
    : undefined;
}
