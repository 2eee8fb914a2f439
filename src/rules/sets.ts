import { fold } from '../base/names.ts';
import { nameBeside, pathBeside } from '../model/steps.ts';
import type { TextTest } from './criteria.ts';
import { companionTemplates } from './plan-steps.ts';
import { fileSubjects, type Rule, testHolds } from './rule.ts';
import { type FoundFile, nameOf } from './variables.ts';

export interface SetRules {
  /** The rule in whose set the file would go, unless an earlier rule takes it. */
  ruleOf(file: FoundFile): string | undefined;
  /** The companions that the file would have under any rule that its name fits. */
  namesFor(file: FoundFile): string[];
}

/** `all` are in order, with the default last. `ruleFor` gives the rule that would take a file by itself. */
export function setRules(all: Rule[], ruleFor: (file: FoundFile) => Rule | undefined): SetRules | undefined {
  const gathering = all.flatMap((rule) => {
    const templates = rule.enabled && rule.plan?.steps ? companionTemplates(rule.plan.steps) : [];
    const tests = rule.tests.filter(({ field }) => field !== 'firstLine');
    return templates.length > 0 ? [{ rule, templates, tests, couldBelong: companionTest(templates, tests) }] : [];
  });
  if (gathering.length === 0) return undefined;
  return {
    ruleOf(file) {
      const owner = gathering.find(({ couldBelong }) => couldBelong(file))?.rule;
      const other = owner && ruleFor(file);
      return other?.plan && owner && all.indexOf(other) < all.indexOf(owner) ? undefined : owner?.name;
    },
    namesFor(file) {
      const subjects = fileSubjects(file);
      return gathering
        .filter(({ tests }) => tests.every((test) => testHolds(test, subjects)))
        .flatMap(({ templates }) => templates.map((template) => nameBeside(template, nameOf(file.path))));
    },
  };
}

/**
 * Tells whether a file could belong to a rule's set, though its main file may not have come yet: its name has
 * the shape of a companion's, and a main file with that name or stem would meet the rule's criteria on names.
 */
function companionTest(templates: string[], tests: TextTest[]): (file: FoundFile) => boolean {
  const extensions = extensionsIn(tests.flatMap(({ field, values }) => (field === 'watch' ? [] : values)));
  const shapes = templates.map((template) => ({ template, shape: shapeOf(template) }));
  return (file) => {
    const own = nameOf(file.path);
    return shapes.some(({ template, shape }) => {
      const { name, stem } = shape.exec(own)?.groups ?? {};
      const mains = name !== undefined ? [name] : stem === undefined ? [] : extensions.map((ending) => stem + ending);
      return mains.some((main) => {
        if (fold(main) === fold(own) || fold(nameBeside(template, main)) !== fold(own)) return false;
        const source = { ...file.source, path: pathBeside(file.source.path, main) };
        const subjects = fileSubjects({ ...file, path: pathBeside(file.path, main), source });
        return tests.every((test) => testHolds(test, subjects));
      });
    });
  };
}

/** Whatever in the patterns could be an extension, and stand-ins for those that they leave open. */
function extensionsIn(patterns: string[]): string[] {
  const words = patterns.flatMap((pattern) => {
    const plain = pattern.replace(/\[(\w)[^\]]*\]/g, '$1');
    return [plain, plain.replace(/[?*]/g, '0')].flatMap((text) => text.match(/[\p{L}\p{N}_]+/gu) ?? []);
  });
  return ['', ...[...new Set([...words, 'dat', '0', '00', '000'])].map((word) => `.${word}`)];
}

function shapeOf(template: string): RegExp {
  const seen = new Set<string>();
  const parts = template.split(/\{(name|stem)\}/i).map((part, index) => {
    if (index % 2 === 0) return part.replace(/[^\w\u0080-\uffff]/g, '\\$&');
    const key = part.toLowerCase();
    return seen.has(key) ? `\\k<${key}>` : `(?<${seen.add(key) && key}>.+)`;
  });
  return new RegExp(`^${parts.join('')}$`, 'is');
}
