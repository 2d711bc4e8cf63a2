#include "traffic.h"

#include <mpi.h>
#include <string.h>

enum { FIRST_AZTEC_TAG = 1234, LAST_AZTEC_TAG = 1253, MAX_PEERS = 4096 };

static bool counting;
static Traffic traffic;
static bool is_peer[MAX_PEERS];

void traffic_count(bool on) { counting = on; }

Traffic traffic_take(void) {
  const Traffic taken = traffic;
  memset(&traffic, 0, sizeof traffic);
  memset(is_peer, 0, sizeof is_peer);
  return taken;
}

static double bytes_of(int count, MPI_Datatype type) {
  int size = 0;
  MPI_Type_size(type, &size);
  return (double)count * size;
}

static void note_message(int count, MPI_Datatype type, int to, int tag) {
  if (!counting || to < 0) return;
  if (tag >= FIRST_AZTEC_TAG && tag <= LAST_AZTEC_TAG) {
    traffic.solver_messages++;
    return;
  }
  traffic.messages++;
  traffic.bytes += bytes_of(count, type);
  traffic.peers += !is_peer[to % MAX_PEERS];
  is_peer[to % MAX_PEERS] = true;
}

static void note_gather(int count, const int *counts, MPI_Datatype type, MPI_Comm comm) {
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  traffic.gathers += counting;
  for (int rank = 0; counting && rank < ranks; rank++) {
    traffic.gathered_bytes += bytes_of(counts ? counts[rank] : count, type);
  }
}

#define WRAP(name, parameters, arguments, note) \
  int MPI_##name parameters {                   \
    note;                                       \
    return PMPI_##name arguments;               \
  }

#define SEND(name)                                                                            \
  WRAP(name,                                                                                  \
       (const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm), \
       (buf, count, datatype, dest, tag, comm), note_message(count, datatype, dest, tag))
#define START_SEND(name)                                                                     \
  WRAP(name,                                                                                 \
       (const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm, \
        MPI_Request *request),                                                               \
       (buf, count, datatype, dest, tag, comm, request), note_message(count, datatype, dest, tag))
#define COLLECTIVE(name, parameters, arguments) \
  WRAP(name, parameters, arguments, traffic.collectives += counting)
#define REDUCTION(name)                                                                        \
  COLLECTIVE(name,                                                                             \
             (const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, \
              MPI_Comm comm),                                                                  \
             (sendbuf, recvbuf, count, datatype, op, comm))
#define GATHER(name)                                                                             \
  WRAP(name,                                                                                     \
       (const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf, int recvcount, \
        MPI_Datatype recvtype, MPI_Comm comm),                                                   \
       (sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm),                       \
       note_gather(recvcount, NULL, recvtype, comm))

SEND(Send)
SEND(Rsend)
SEND(Ssend)
START_SEND(Isend)
START_SEND(Irsend)
START_SEND(Issend)
REDUCTION(Allreduce)
REDUCTION(Scan)
REDUCTION(Exscan)
GATHER(Allgather)
GATHER(Alltoall)
WRAP(Barrier, (MPI_Comm comm), (comm), traffic.barriers += counting)
WRAP(Ibarrier, (MPI_Comm comm, MPI_Request *request), (comm, request), traffic.barriers += counting)
COLLECTIVE(Comm_dup, (MPI_Comm comm, MPI_Comm *newcomm), (comm, newcomm))
COLLECTIVE(Bcast, (void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm),
           (buffer, count, datatype, root, comm))
WRAP(Reduce_scatter,
     (const void *sendbuf, void *recvbuf, const int recvcounts[], MPI_Datatype datatype, MPI_Op op,
      MPI_Comm comm),
     (sendbuf, recvbuf, recvcounts, datatype, op, comm), note_gather(0, recvcounts, datatype, comm))
