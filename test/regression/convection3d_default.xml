<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="gallery:convection3d:40"/>
  <Parameter name="Plan" type="string" value="sweeps"/>
  <Parameter name="Form" type="string" value="Sweep"/>
  <Parameter name="Most Iterations" type="int" value="170"/>
</ParameterList>
