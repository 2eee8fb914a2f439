const isAtTarget = ({ path }) => /^\/site\/(out|copy)\b/.test(path);

/** Mistakes that the simulation must catch. Each acts as if src/ had it, from outside, at the targets alone. */
export const sabotages = {
  'dropped-file-sync': { skipsSync: (handle) => isAtTarget(handle) && !handle.file.isFolder },
  'dropped-folder-sync': { skipsSync: (handle) => isAtTarget(handle) && handle.file.isFolder },
  'swallowed-sync-error': { hidesSyncError: isAtTarget },

  'gone-means-published': {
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
    endpoint(endpoint, { onSuccess, source, ifExists }) {
      if (onSuccess !== 'delete' || source !== 'local' || ifExists !== 'replace') return endpoint;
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
