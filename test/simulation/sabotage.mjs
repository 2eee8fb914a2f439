const isAtTarget = ({ path }) => /^\/site\/(out|copy)\b/.test(path);

const cutsLocalTarget = ({ targets, faults, endsWithCut }) =>
  targets.includes('out/') && (endsWithCut || faults.includes('cut'));

/**
 * Mistakes that the simulation must catch. Each acts as if src/ had it, from outside, at the targets alone.
 * To save time, a seed is skipped where it cannot show.
 */
export const sabotages = {
  'dropped-file-sync': {
    canShowIn: cutsLocalTarget,
    skipsSync: (handle) => isAtTarget(handle) && !handle.file.isFolder,
  },
  'dropped-folder-sync': {
    canShowIn: cutsLocalTarget,
    skipsSync: (handle) => isAtTarget(handle) && handle.file.isFolder,
  },
  'swallowed-sync-error': {
    canShowIn: (scenario) => cutsLocalTarget(scenario) && scenario.faults.includes('fail'),
    hidesSyncError: isAtTarget,
  },

  'gone-means-published': {
    canShowIn: ({ troubles }) => troubles.has('cleaner'),
    endpoint: (endpoint) => ({
      ...endpoint,
      async find(staged) {
        const finding = await endpoint.find(staged);
        return finding === 'gone' ? 'published' : finding;
      },
    }),
  },

  // The rename is put off until the source has gone. With no fault between the two, all ends well.
  'retire-before-publish': {
    canShowIn: ({ onSuccess, source, ifExists, steps }) =>
      onSuccess === 'delete' && source === 'local' && ifExists === 'replace' && steps.length === 0,
    endpoint(endpoint) {
      const putOff = [];
      return {
        ...endpoint,
        async publish(staged, again) {
          if (isAtTarget(staged)) putOff.push(staged);
          else await endpoint.publish(staged, again);
        },
        async retire(request) {
          const retired = await endpoint.retire(request);
          for (const staged of putOff.splice(0)) await endpoint.publish(staged, false);
          return retired;
        },
      };
    },
  },
};
