"""Plain versions of the fast kernels. They follow the equations, and share no code with the package."""
