// The paper's third example: a 0.5 m crack that grows from the centre of a 20 m square.
// The cells stay fine for `reach` beyond each tip, so the mesh is fit for mesh.adaptive = false.
DefineConstant[ L = 0.02, refinement = 4, reach = 1.25 ];
side = 20; half_length = 0.25; inclination = 0;
Include "cracked_square.geo";
