"""Where the GLM and the links meet: the responses, their trials and their effects."""
