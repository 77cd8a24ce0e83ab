// Preloaded into a node, this blocks its writes as Cyclone DDS does while a dead subscriber's lease runs.
// While the file $BLOCKING exists, writes wait on each topic whose last name is in $BLOCKED_TOPICS.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int rcl_publish(const void* publisher, const void* message, void* allocation) {
  const char* (*topic_of)(const void*) = dlsym(RTLD_NEXT, "rcl_publisher_get_topic_name");
  int (*publish)(const void*, const void*, void*) = dlsym(RTLD_NEXT, "rcl_publish");
  if (strstr(getenv("BLOCKED_TOPICS"), strrchr(topic_of(publisher), '/') + 1)) {
    while (access(getenv("BLOCKING"), F_OK) == 0) usleep(10000);
  }
  return publish(publisher, message, allocation);
}
