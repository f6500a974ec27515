package main

// The AWS SDK is linked here alone, so that no other package's build pays for it.
import _ "github.com/nines/nines/internal/faults/ec2/api"
