// Package workload is a closed workload: clients that each wait, request a
// resource, hold it and release it, over and over. It records how many hold one,
// and how many have been served.
//
// # What can go wrong
//
//   - A request outlives a killed run or a lost connection, and is granted late:
//     It runs under a shell named nines- and the start of the run's ID. Releases
//     repeat until no such shell is left, and the exit code is 5 if one outlasts
//     timeout. This needs Linux on the host.
//   - A request is killed at its timeout, and the system grants it anyway: The
//     client's next release, or the last one, must catch it.
//   - The answer to a launch is lost: It is sent again with the same client token,
//     which launches nothing new.
//   - No answer ever comes, or nines dies: Instances have the tags nines-run and
//     nines-client from their launch. A release terminates those with both, and no
//     others.
//   - The API does not show a new instance yet: A release also terminates the ID
//     that the launch gave. Without one, releases repeat until lag has passed;
//     recover always takes that long.
package workload
