"""Control of an estimated model: every rule over the posterior draws."""
