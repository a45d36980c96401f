// Package deploy holds only the tests of the deployment files. It is a module of its own
// so that the product does not depend on Kubernetes or Compose.
package deploy
