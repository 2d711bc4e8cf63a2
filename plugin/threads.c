#include "threads.h"

#include <stdatomic.h>

static atomic_int threads_inside;
static _Thread_local int depth; /* a host's callback may use another context */
static _Thread_local bool came_second;

void threads_enter(void) {
  if (depth++ == 0) came_second = atomic_fetch_add(&threads_inside, 1) > 0;
}

void threads_leave(void) {
  if (--depth > 0) return;
  came_second = false;
  atomic_fetch_sub(&threads_inside, 1);
}

octkeep_status require_fit_thread(Ranks *ranks) {
  int level = MPI_THREAD_SINGLE;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  if (level < MPI_THREAD_SERIALIZED && !is_main)
    return refuse(ranks, OCTKEEP_ERROR_STATE,
                  "this thread is not the one that started MPI. Make the call from that one, or "
                  "ask MPI_Init_thread for MPI_THREAD_SERIALIZED.");
  if (level == MPI_THREAD_SERIALIZED && came_second)
    return refuse(ranks, OCTKEEP_ERROR_STATE,
                  "two threads are in the plugin at once. Let them take turns, or ask "
                  "MPI_Init_thread for MPI_THREAD_MULTIPLE.");
  return OCTKEEP_OK;
}
