import { fold } from '../base/names.ts';
import { nameBeside, pathBeside } from '../model/steps.ts';
import { companionTemplates } from './plan-steps.ts';
import { fileSubjects, type Rule, testHolds } from './rule.ts';
import { type FoundFile, nameOf } from './variables.ts';

/**
 * Tells whether a file could belong to a set of this rule, though its main file may not have come yet: its name has
 * the shape of a companion's, and a main file with that name or stem would meet the rule's criteria on names.
 */
export function companionTest(rule: Rule): ((file: FoundFile) => boolean) | undefined {
  const templates = rule.plan?.steps ? companionTemplates(rule.plan.steps) : [];
  if (templates.length === 0) return undefined;
  const tests = rule.tests.filter(({ field }) => field !== 'firstLine');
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
